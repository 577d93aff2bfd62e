"""A simulated PET scan, whose headers and pixels are worked out from the law of decay."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from pydicom import uid

from tests.support.files import change, image, item
from tests.support.objects import pet

SUV = 2.0
WEIGHT, HEIGHT = 80, 180
F18, GA68, ZR89 = 6586.2, 4062.6, 282276.0


def da(moment):
    return f"{moment:%Y%m%d}"


def tm(moment):
    return f"{moment:%H%M%S}"


def dt(moment):
    return da(moment) + tm(moment)


def dated(name, moment):
    return {f"{name}Date": da(moment), f"{name}Time": tm(moment)}


@dataclass
class Scan:
    """A body with an SUV of 2 everywhere, scanned bed after bed."""

    start: datetime = datetime(2024, 3, 5, 10)
    uptake: float = 3600
    half_life: float = F18
    dose: float = 300e6
    duration: float = 180
    vendor: str = "SIEMENS"

    def at(self, seconds):
        return self.start + timedelta(seconds=seconds)

    def activity(self, seconds=0):
        """In Bq/ml, so long after the start."""
        return SUV * self.dose * 0.5 ** ((self.uptake + seconds) / self.half_life) / (WEIGHT * 1000)

    def mean_activity(self, bed):
        steps = (np.arange(2000) + 0.5) / 2000
        return self.activity((bed + steps) * self.duration).mean()

    def slice(self, bed=0, *elements, value=None, drug=(), **attributes):
        factor = self.activity() / self.mean_activity(bed)
        by_ge = self.vendor.startswith("GE")
        reference = bed * self.duration if by_ge else self.half_life * np.log2(factor)
        injection = {
            "RadiopharmaceuticalStartTime": tm(self.at(-self.uptake)),
            "RadiopharmaceuticalStartDateTime": dt(self.at(-self.uptake)),
            "RadionuclideTotalDose": self.dose,
            "RadionuclideHalfLife": self.half_life,
        }
        header = {
            "Manufacturer": self.vendor,
            "PatientWeight": WEIGHT,
            "PatientSize": HEIGHT / 100,
            "PatientSex": "M",
            "CorrectedImage": ["DECY", "ATTN"],
            "DecayCorrection": "START",
            **dated("Study", self.at(-300)),
            **dated("Series", self.start),
            **dated("Acquisition", self.at(bed * self.duration)),
            "ActualFrameDuration": round(1000 * self.duration),
            "FrameReferenceTime": f"{1000 * reference:.1f}",
            "DecayFactor": "1" if self.vendor.startswith("Philips") else f"{factor:.6g}",
            "RadiopharmaceuticalInformationSequence": [item(**injection | dict(drug))],
            "InstanceNumber": bed + 1,
            "FrameOfReferenceUID": "2.25.9",
            "PixelSpacing": [2, 2],
            "ImageOrientationPatient": [1, 0, 0, 0, 1, 0],
            "ImagePositionPatient": [0, 0, 2 * bed],
        }
        return pet(np.full((4, 4), value or self.activity()), *elements, **header | attributes)


def legacy_converted(slices):
    """With the attributes where PS3.3 C.7.6.16.2.25 puts them."""
    stay = "Series", "Study", "Patient", "Manufacturer", "Modality"
    described = image(np.zeros((1, 1), "i2"))
    frames, top, shared = [], item(), item()
    for source in slices:
        varying = item()
        for element in source:
            if element.keyword.startswith(stay):
                top.add(element)
            elif element.tag not in described and not element.keyword.startswith("Rescale"):
                same = all(other.get(element.tag) == element for other in slices)
                (shared if same or element.tag.is_private else varying).add(element)
        rescale = item(RescaleSlope=source.RescaleSlope, RescaleIntercept=0, RescaleType="US")
        frames.append(
            item(
                UnassignedPerFrameConvertedAttributesSequence=[varying],
                PixelValueTransformationSequence=[rescale],
            )
        )
    converted = image(np.array([source.pixel_array for source in slices]), frames=True)
    converted.update(top)
    return change(
        converted,
        SOPClassUID=uid.LegacyConvertedEnhancedPETImageStorage,
        SharedFunctionalGroupsSequence=[item(UnassignedSharedConvertedAttributesSequence=[shared])],
        PerFrameFunctionalGroupsSequence=frames,
    )
