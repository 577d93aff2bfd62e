"""Small objects of the kinds whose values have a physical or coded meaning."""

import numpy as np
from pydicom import uid

from tests.support.files import change, image, item

# 70 kg and 350 MBq, scanned one half-life after the injection: 2500 Bq/ml is an SUV of 1.
DRUG = {
    "RadiopharmaceuticalStartTime": "081012",
    "RadionuclideTotalDose": 350e6,
    "RadionuclideHalfLife": 6588,
}
SUV_HEADER = {
    "PatientWeight": 70,
    "DecayCorrection": "START",
    "CorrectedImage": ["DECY", "ATTN"],
    "SeriesDate": "20240102",
    "SeriesTime": "100000",
    "AcquisitionDate": "20240102",
    "AcquisitionTime": "100500",
}


def pet(values, *elements, suv=False, drug=(), **attributes):
    """A slice of these values, with the per-slice slope that a scanner would give it."""
    slope = float(f"{np.max(values) / 32000:.6g}")
    kind = {"SOPClassUID": uid.PositronEmissionTomographyImageStorage, "Modality": "PT"}
    dataset = image(
        np.rint(np.divide(values, slope)).astype("i2"), RescaleSlope=slope, Units="BQML", **kind
    )
    if suv:
        drugs = [item(**DRUG | dict(drug))]
        change(dataset, RadiopharmaceuticalInformationSequence=drugs, **SUV_HEADER)
    return change(dataset, *elements, **attributes)


def mapping(unit, *elements, first=0, last=4095, **attributes):
    """An item of a Real World Value Mapping Sequence."""
    ends = [
        (f"RealWorldValue{name}ValueMapped", "SS" if end < 0 else "US", end)
        for name, end in (("First", first), ("Last", last))
    ]
    return item(*ends, *elements, MeasurementUnitsCodeSequence=[item(CodeValue=unit)], **attributes)


def lut_item(entries, bits=16, **attributes):
    data = np.asarray(entries).round().astype("<u2").tobytes()
    descriptor = ("LUTDescriptor", "US", [len(entries), 0, bits])
    return item(descriptor, ("LUTData", "OW", data), **attributes)


def palette_elements(colours, first):
    """`colours` are 8-bit RGB, and are written as 16."""
    for name, entries in zip(("Red", "Green", "Blue"), np.transpose(colours), strict=True):
        yield f"{name}PaletteColorLookupTableDescriptor", "US", [len(colours), first, 16]
        yield f"{name}PaletteColorLookupTableData", "OW", (entries * 257).astype("<u2").tobytes()
