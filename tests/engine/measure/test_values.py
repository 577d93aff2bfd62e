"""Values and their statistics beside NumPy on pydicom's pixels, and SUV beside worked examples."""

import numpy as np
import pydicom
import pytest
from pydicom import uid
from pytest import approx  # noqa: PT013

from tests.support.files import HEAD_CT, image, item
from tests.support.objects import DRUG, mapping, palette_elements, pet
from tests.support.rendering import info, values


def assert_statistics(found, expected):
    assert found["count"] == len(expected)
    for name in ("mean", "std", "min", "max"):
        assert found[name] == approx(getattr(np, name)(expected, axis=0)), name


@pytest.mark.parametrize("seed", range(20))
def test_regions_of_a_real_ct_without_its_padding(seed):
    dataset, random = pydicom.dcmread(HEAD_CT), np.random.default_rng(seed)
    stored, (y, x) = dataset.pixel_array, np.mgrid[:512, :512] + 0.5
    a, b, c, d = *random.uniform(90, 420, 2), *random.uniform(1, 300, 2)
    for kind, inside in [
        ("ellipse", ((x - a) / c) ** 2 + ((y - b) / d) ** 2 <= 1),
        ("rectangle", (x >= a) & (x < a + c) & (y >= b) & (y < b + d)),
    ]:
        found = values(dataset, kind, a, b, c, d)
        assert_statistics(found, stored[inside & (stored != dataset.PixelPaddingValue)] - 1024.0)
        assert found["area"] == approx(found["count"] * 0.478516**2)
        assert (found["unit"], found["area_unit"]) == ("HU", "mm2")
    assert values(dataset, "point", a, b)["value"] == stored[int(b), int(a)] - 1024
    assert values(dataset, "point", 0.5, 0.5)["value"] is None


def test_a_region_of_several_bands_and_one_with_no_pixel():
    pixels = (1e9 + np.random.default_rng(0).normal(0, 1, (900, 700))).astype("f8")
    pixels[5] = np.nan
    assert_statistics(values(image(pixels), "rectangle", 0, 0, 700, 900), pixels[~np.isnan(pixels)])
    for shape in [("rectangle", 0, 5, 9, 1), ("ellipse", 3, 3, 0.1, 0.1)]:
        found = values(image(pixels[:9, :9]), *shape)
        assert (found["count"], found["area"], found["mean"]) == (0, 0, None)


def test_dose_is_in_gray():
    attributes = {"SOPClassUID": uid.RTDoseStorage, "DoseUnits": "GY", "DoseGridScaling": 1e-6}
    dose = image(np.array([[[60_000_000]], [[600_000]]], "u4"), frames=True, **attributes)
    found = [values(dose, "point", 0, 0, frame=n) for n in (1, 2)]
    assert [(reply["value"], reply["unit"]) for reply in found] == [
        (approx(60), "Gy"),
        (approx(0.6), "Gy"),
    ]


def test_real_world_value_mappings():
    line = {"RealWorldValueSlope": 0.5, "RealWorldValueIntercept": 10.0}
    mappings = [
        mapping("ms", first=-9, last=-1, **line),
        mapping("ms", first=0, last=2, RealWorldValueLUTData=[7.0, 8.0, 20.0]),
        mapping("s", first=-9, last=9, RealWorldValueSlope=2.0, LUTLabel="OTHER"),
    ]
    group = [item(RealWorldValueMappingSequence=mappings)]
    dataset = image(
        np.array([[-4, 0, 2, 5]], "i2"), RescaleSlope=3, SharedFunctionalGroupsSequence=group
    )
    found = values(dataset, "rectangle", 0, 0, 4, 1)
    assert_statistics(found, np.array([8, 7, 20]))
    (other,) = found["others"]
    assert_statistics(other, np.array([-8, 0, 4, 10]))
    assert (found["unit"], other["unit"], other["label"]) == ("ms", "s", "OTHER")


@pytest.mark.parametrize(
    ("unit", "attributes", "expected"),
    [
        ("{counts}", {}, [(500, "counts"), (40_000, "counts")]),
        ("Bq/ml", {}, [(500, "Bq/ml"), (40_000, "counts")]),
        ("Bq/ml", {"RescaleSlope": 1}, [(500, "Bq/ml"), (40_000, "counts")]),
        ("Bq/ml", {"Units": "CNTS"}, [(40_000, "counts"), (500, "Bq/ml")]),
        ("mg/ml", {"Modality": "CT", "RescaleSlope": 1}, [(40_000, "HU"), (500, "mg/ml")]),
    ],
)
def test_a_mapping_gives_the_value_of_an_nm_that_states_no_unit(unit, attributes, expected):
    mappings = [mapping(unit, last=65_535, RealWorldValueSlope=0.0125)]
    header = {"Modality": "NM", "RealWorldValueMappingSequence": mappings} | attributes
    dataset = image(np.array([[40_000]], "u2"), **header)
    found = values(dataset, "point", 0, 0)
    assert [(each["value"], each["unit"]) for each in (found, *found["others"])] == expected
    assert info(dataset)["unit"] == found["unit"]


def test_colour_gives_each_channel_and_a_palette_its_index():
    rgb = np.random.default_rng(0).integers(0, 256, (5, 6, 3), "u1")
    assert_statistics(values(image(rgb), "rectangle", 1, 1, 3, 2), rgb[1:3, 1:4].reshape(-1, 3))
    attributes = {"PhotometricInterpretation": "PALETTE COLOR"}
    paletted = image(np.array([[4]], "u1"), *palette_elements(rgb[0].astype(int), 0), **attributes)
    assert values(paletted, "point", 0, 0)["value"] == 4


ACTIVITY = np.array([[5000.0]])
GE = [(0x00090010, "LO", "GEMS_PETD_01"), (0x0009100D, "DT", "20240102100000.00")]
PHILIPS = [(0x70530010, "LO", "Philips PET Private Group"), (0x70531000, "DS", "0.0004")]
# Over one half-life the mean activity is 1 / (2 ln 2) of that at the start.
UNCORRECTED = {
    "DecayCorrection": "NONE",
    "AcquisitionTime": "100000",
    "ActualFrameDuration": 6588000,
}


@pytest.mark.parametrize(
    ("elements", "changes", "suv"),
    [
        ([], {}, 5000 * 70_000 / (350e6 / 2)),
        ([], {"DecayCorrection": "ADMIN"}, 1),
        ([], UNCORRECTED, 2 * 2 * np.log(2)),
        ([], {"SeriesTime": "004948", "drug": {"RadiopharmaceuticalStartTime": "2300"}}, 2),
        ([], {"drug": {"RadiopharmaceuticalStartDateTime": "20240102062024"}}, 4),
        (
            [],
            {
                "drug": {"RadiopharmaceuticalStartDateTime": "20240102071012+0000"},
                "TimezoneOffsetFromUTC": "+0100",
            },
            2,
        ),
        ([], {"drug": {"RadionuclideTotalDose": 350}}, 2),
        ([], {"Units": "GML"}, 5000),
        (GE, {"SeriesTime": "150000"}, 2),
        (PHILIPS, {"Units": "CNTS"}, 2),
    ],
)
@pytest.mark.parametrize("syntax", [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian])
def test_suv_by_body_weight(elements, changes, suv, syntax):
    dataset = pet(ACTIVITY, *elements, suv=True, **changes)
    dataset.file_meta.TransferSyntaxUID = syntax
    found = values(dataset, "point", 0, 0)
    assert (found["value"], found["suv"]["value"]) == (approx(5000), approx(suv))
    assert values(dataset, "ellipse", 0.5, 0.5, 1, 1)["suv"]["max"] == approx(suv)
    assert found["suv_missing"] == []


def test_suv_of_an_enhanced_pet():
    drug = DRUG | {
        "RadionuclideTotalDose": 350,
        "RadiopharmaceuticalStartDateTime": "20240102081012",
    }
    group = item(RealWorldValueMappingSequence=[mapping("Bq/ml", RealWorldValueSlope=5.0)])
    dataset = image(
        np.array([[1000]], "u2"),
        SOPClassUID=uid.EnhancedPETImageStorage,
        PatientWeight=70,
        DecayCorrectionDateTime="20240102100000",
        RadiopharmaceuticalInformationSequence=[item(**drug)],
        SharedFunctionalGroupsSequence=[group],
    )
    assert values(dataset, "point", 0, 0)["suv"]["value"] == approx(2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"PatientWeight": None}, "PatientWeight"),
        ({"PatientWeight": 70_000}, "PatientWeight"),
        ({"Units": "CNTS"}, "BQML"),
        ({"CorrectedImage": "DECY"}, "ATTN"),
        ({"DecayCorrection": None}, "DecayCorrection"),
        ({"SeriesTime": "150000"}, "not after AcquisitionTime"),
        ({"drug": {"RadionuclideTotalDose": None}}, "RadionuclideTotalDose"),
        ({"drug": {"RadionuclideHalfLife": None}}, "RadionuclideHalfLife"),
        ({"drug": {"RadiopharmaceuticalStartTime": None}}, "RadiopharmaceuticalStartTime"),
        ({"drug": {"RadionuclideHalfLife": 282276}}, "RadiopharmaceuticalStartDateTime"),
        ({"drug": {"RadiopharmaceuticalStartDateTime": "20190102081012"}}, "fits the scan"),
        ({"drug": {"RadiopharmaceuticalStartTime": "120000"}}, "fits the scan"),
    ],
)
def test_without_an_suv_the_reply_says_what_is_missing(changes, words):
    found = values(pet(ACTIVITY, suv=True, **changes), "point", 0, 0)
    assert (found["value"], found["suv"]) == (approx(5000), None)
    assert [words in missing for missing in found["suv_missing"]] == [True]
