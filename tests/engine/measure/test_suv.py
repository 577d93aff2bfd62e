"""The SUV of a simulated scan, however its header is written: it is 2, or it is absent."""

import io
import random
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from pydicom import uid
from pytest import approx  # noqa: PT013

from sinclair_engine import render_volume
from sinclair_engine.dicom.header import read_header
from sinclair_engine.dicom.json_model import header_from_json, header_to_json
from sinclair_engine.dicom.suv import rules
from sinclair_engine.dicom.suv.factor import suv_by_weight
from sinclair_engine.measure.jobs import ValuesJob
from sinclair_engine.measure.shapes import Shape
from tests.support.files import decode, image, item, to_bytes
from tests.support.objects import mapping
from tests.support.pet import GA68, HEIGHT, SUV, WEIGHT, ZR89, Scan, dated, dt, legacy_converted
from tests.support.reference import assert_close
from tests.support.rendering import _inspected, rendered

SCAN, GE, PHILIPS = (
    Scan(),
    Scan(vendor="GE MEDICAL SYSTEMS"),
    Scan(vendor="Philips Medical Systems"),
)
NIGHT = Scan(start=datetime(2024, 3, 1, 0, 30))
ZIRCONIUM = Scan(half_life=ZR89, uptake=3 * 86400 + 600, dose=37e6)
TIME, DATE_TIME = "RadiopharmaceuticalStartTime", "RadiopharmaceuticalStartDateTime"
LATE = {"SeriesTime": "113000"}
NO_TIMING = {"FrameReferenceTime": None, "DecayFactor": None}
PHILIPS_BLOCK = (0x70530010, "LO", "Philips PET Private Group")
SUV_SCALE, ACTIVITY_SCALE = (0x70531000, "DS", "0.004"), (0x70531009, "DS", "10")
GE_TIME = [(0x00090011, "LO", "GEMS_PETD_01"), (0x0009110D, "DT", "20240305100000.00")]
SIEMENS_TIME = [(0x00710010, "LO", "SIEMENS MED PT"), (0x00711022, "DT", "20240305100000.000000")]


def measured(dataset, *shape, frame=1):
    return _inspected(ValuesJob, dataset, frame, Shape(*shape))


def assert_suv(dataset, warning=None, frame=1):
    """`warning` is a part of the only one, or ... for any."""
    found, warnings = measured(dataset, "point", 0, 0, frame=frame)
    assert found["suv_missing"] == []
    assert found["suv"]["value"] == approx(SUV, rel=3e-4)
    if warning is not ...:
        assert [warning in text for text in warnings] == ([True] if warning else [])


def counts(*elements, value=500, **attributes):
    return PHILIPS.slice(1, *elements, value=value, Units="CNTS", **attributes)


def dosed(dose, **attributes):
    return SCAN.slice(drug={"RadionuclideTotalDose": dose}, **attributes)


def injected(scan=SCAN, time=None, date_time=None, **attributes):
    return scan.slice(drug={TIME: time, DATE_TIME: date_time}, **attributes)


RIGHT = {
    "ordinary": (SCAN.slice(2), None),
    "gallium": (Scan(half_life=GA68).slice(2), None),
    "zirconium": (ZIRCONIUM.slice(2), None),
    "rubidium": (Scan(half_life=75.4, uptake=90, duration=120).slice(1), None),
    "mouse": (
        SCAN.slice(
            value=SCAN.activity() * 4, PatientWeight=0.02, drug={"RadionuclideTotalDose": 3e5}
        ),
        None,
    ),
    "SUV": (SCAN.slice(value=SUV, Units="GML", PatientWeight=None), None),
    "SUV scale": (counts(PHILIPS_BLOCK, SUV_SCALE, ACTIVITY_SCALE), None),
    "SUV scale, no creator": (counts(SUV_SCALE), None),
    "activity scale": (
        counts(PHILIPS_BLOCK, (0x70531000, "DS", "0"), ACTIVITY_SCALE, value=SCAN.activity() / 10),
        None,
    ),
    "scales beside BQML": (PHILIPS.slice(1, PHILIPS_BLOCK, SUV_SCALE, ACTIVITY_SCALE), None),
    "MBq": (dosed(300), "MBq"),
    "ADMIN": (SCAN.slice(2, value=SCAN.activity(-3600), DecayCorrection="ADMIN"), None),
    "NONE": (SCAN.slice(3, value=SCAN.mean_activity(3), DecayCorrection="NONE"), None),
    "no DECY": (SCAN.slice(CorrectedImage="ATTN"), "DECY"),
    "GE's time": (GE.slice(2, *GE_TIME, SeriesTime="100300", **NO_TIMING), None),
    "Siemens' time": (SCAN.slice(2, *SIEMENS_TIME, **LATE, **NO_TIMING), None),
    "Siemens' time, no creator": (SCAN.slice(2, SIEMENS_TIME[1], **LATE, **NO_TIMING), None),
    "private date not shifted": (
        Scan(start=datetime(2001, 1, 1, 10)).slice(2, *SIEMENS_TIME),
        None,
    ),
    "one time for all beds": (GE.slice(4, AcquisitionTime="100000"), None),
    "no frame timing": (SCAN.slice(3, **NO_TIMING), None),
    "placeholders": (SCAN.slice(3, FrameReferenceTime=0, DecayFactor=1), None),
    "timing within the bed": (SCAN.slice(3, FrameReferenceTime=9e4, DecayFactor=1), "differs"),
    "early series": (SCAN.slice(2, SeriesTime="094000"), "frame's timing"),
    "series of the next day": (SCAN.slice(2, SeriesDate="20240306"), "frame's timing"),
    "no series time": (SCAN.slice(2, SeriesTime=None), "frame's timing"),
    "Decay Factor alone": (SCAN.slice(2, FrameReferenceTime=None, **LATE), "frame's timing"),
    "GE, no duration": (GE.slice(2, ActualFrameDuration=None, **LATE), "frame's timing"),
    "bed after midnight": (Scan(start=datetime(2024, 3, 5, 23, 55)).slice(3), None),
    "stale date after midnight": (
        Scan(start=datetime(2024, 3, 5, 23, 55)).slice(3, AcquisitionDate="20240305"),
        "AcquisitionDate",
    ),
    "only DateTime": (injected(date_time="202403050900"), None),
    "only time": (injected(time="09:00:00"), None),
    "date and time apart": (injected(ZIRCONIUM, "095000", "20240302"), None),
    "two times": (injected(time="083000", date_time="20240305090000"), "two times"),
    "midnight": (NIGHT.slice(), None),
    "midnight, only time": (injected(NIGHT, "233000"), "day before"),
    "midnight, the scan's date": (injected(NIGHT, "233000", "20240301233000"), "day before"),
    "dynamic": (Scan(uptake=-10).slice(SeriesType=["DYNAMIC", "IMAGE"]), None),
    "dynamic, late injection": (Scan(uptake=-300).slice(), "dynamic"),
    "zone stated": (injected(date_time="20240305033000+0000", TimezoneOffsetFromUTC="+0530"), None),
    "zone of the acquisition": (
        injected(date_time="20240305080000+0000", AcquisitionDateTime="20240305100000+0100"),
        None,
    ),
    "acquisition in UTC too": (
        injected(date_time="20240305080000+0000", AcquisitionDateTime="20240305090000+0000"),
        None,
    ),
    "zone of the start time": (injected(SCAN, "090000", "20240305080000+0000"), "time zone"),
    "UTC on the day before": (injected(SCAN, "090000", "20240304230000+0000"), "time zone"),
    "local offset": (injected(SCAN, "090000", "20240305090000-0500"), "time zone"),
}


@pytest.mark.parametrize("name", RIGHT)
def test_the_suv_is_right_and_says_what_it_assumed(name):
    assert_suv(*RIGHT[name])


@pytest.mark.parametrize("name", RIGHT)
def test_the_factor_is_the_same_in_implicit_vr_and_from_json(name):
    dataset = RIGHT[name][0]
    unit = {"BQML": "Bq/ml", "CNTS": "counts", "GML": "SUV"}[dataset.Units]
    found = set()
    for syntax in (uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian):
        dataset.file_meta.TransferSyntaxUID = syntax
        from_json = header_from_json(header_to_json(read_header(io.BytesIO(to_bytes(dataset)))))
        for header in (read_header(io.BytesIO(to_bytes(dataset))), from_json):
            found.add(suv_by_weight(header.attributes, 0, unit))
    assert [suv.missing for suv in found] == [()]


BMI = WEIGHT / (HEIGHT / 100) ** 2
KILOGRAMS = {
    "LBM": (88 - 120 * (80 / 180) ** 2, 85.6 - 148 * (80 / 180) ** 2),
    "LBMJAMES128": (88 - 128 * (80 / 180) ** 2, 85.6 - 148 * (80 / 180) ** 2),
    "LBMJANMA": (9270 * 80 / (6680 + 216 * BMI), 9270 * 80 / (8780 + 244 * BMI)),
    "IBW": (48 + 1.06 * 28, 45.5 + 0.91 * 28),
}


@pytest.mark.parametrize("sex", "MFO")
@pytest.mark.parametrize("suv_type", KILOGRAMS)
def test_an_suv_by_another_mass_is_converted(suv_type, sex):
    male, female = KILOGRAMS[suv_type]
    mass = {"M": male, "F": female, "O": (male + female) / 2}[sex]
    dataset = SCAN.slice(value=SUV * mass / WEIGHT, Units="GML", SUVType=suv_type, PatientSex=sex)
    assert_suv(dataset, "mean" if sex == "O" else None)


def test_an_suv_by_surface_area_is_converted_whatever_the_sex():
    square_centimetres = 71.84 * WEIGHT**0.425 * HEIGHT**0.725
    stated = {"value": SUV * square_centimetres / (1000 * WEIGHT), "Units": "CM2ML"}
    assert_suv(SCAN.slice(**stated, PatientSex=None))
    assert_suv(SCAN.slice(**stated, SUVType="BSA", PatientSize=HEIGHT), "centimetres")


IBW = {"Units": "GML", "SUVType": "IBW"}
ABSENT = {
    "mCi": (dosed(8.1), "mCi"),
    "just under 100": (dosed(99), "mCi"),
    "kBq": (dosed(300_000), "RadionuclideTotalDose"),
    "negative dose": (dosed(-3e8), "RadionuclideTotalDose"),
    "no sex": (SCAN.slice(**IBW, PatientSex=None), "PatientSex"),
    "no height": (SCAN.slice(**IBW, PatientSize=0), "PatientSize"),
    "inches": (SCAN.slice(**IBW, PatientSize=71), "PatientSize"),
    "an infant's ideal weight": (SCAN.slice(**IBW, PatientSize=0.6), "formula"),
    "area by weight": (SCAN.slice(Units="CM2ML", SUVType="BW"), "SUVType"),
    "proportional counts": (SCAN.slice(Units="PROPCNTS"), "BQML"),
    "another creator": (counts((0x70530010, "LO", "OTHER"), SUV_SCALE), "BQML"),
    "another vendor": (counts(SUV_SCALE, Manufacturer="Other"), "BQML"),
    "late, no duration": (SCAN.slice(2, ActualFrameDuration=None, **LATE), "SeriesTime"),
    "late, contradictory": (SCAN.slice(2, DecayFactor=1.3, **LATE), "SeriesTime"),
    "late, one time for all beds": (GE.slice(4, AcquisitionTime="100000", **LATE), "SeriesTime"),
    "unknown zone": (injected(date_time="20240305080000+0000"), "TimezoneOffsetFromUTC"),
    "no zone's time": (injected(SCAN, "090700", "20240305080000+0000"), "TimezoneOffsetFromUTC"),
    "18 hours": (injected(time="160000"), "fits"),
    "static before the injection": (injected(time="103000", SeriesType="WHOLE BODY"), "fits"),
    "zirconium, only time": (injected(ZIRCONIUM, "095000"), DATE_TIME),
    "zirconium, the scan's date": (injected(ZIRCONIUM, None, "20240305233000"), "fits"),
    "two injections": (
        SCAN.slice(
            RadiopharmaceuticalInformationSequence=[
                item(RadionuclideTotalDose=dose, RadionuclideHalfLife=6586) for dose in (1e8, 2e8)
            ]
        ),
        "single injection",
    ),
}


@pytest.mark.parametrize("name", ABSENT)
def test_the_suv_is_absent_and_says_why(name):
    dataset, words = ABSENT[name]
    found, warnings = measured(dataset, "point", 0, 0)
    assert (found["suv"], warnings) == (None, [])
    assert [words in missing for missing in found["suv_missing"]] == [True]


@pytest.mark.parametrize("seed", range(30))
def test_every_bed_has_the_same_suv_wherever_the_series_time_was_put(seed):
    pick = random.Random(seed)
    scan = Scan(
        start=datetime(2024, 2, 29, pick.choice([0, 10, 23]), pick.randrange(60)),
        uptake=pick.randrange(600, 7200),
        half_life=pick.choice([SCAN.half_life, GA68, 1221.8]),
        duration=pick.choice([60, 150, 300]),
        vendor=pick.choice([SCAN.vendor, GE.vendor, PHILIPS.vendor, "Other"]),
    )
    rewritten = dated("Series", scan.at(pick.randrange(30, pick.choice([900, 200_000]))))
    for bed in range(5):
        assert_suv(scan.slice(bed, **rewritten), "frame's timing")


def test_a_series_time_that_is_a_later_beds_acquisition_time():
    for bed in range(4):
        assert_suv(SCAN.slice(bed, SeriesTime="100600"), "frame's timing")


@pytest.mark.parametrize(
    "slices",
    [
        [SCAN.slice(bed, **LATE) for bed in range(3)],
        [SCAN.slice(n, value=SCAN.mean_activity(n), DecayCorrection="NONE") for n in range(3)],
        [GE.slice(bed, *GE_TIME, **LATE, **NO_TIMING) for bed in range(3)],
        [counts(PHILIPS_BLOCK, SUV_SCALE)] * 3,
        [SCAN.slice(value=SUV * KILOGRAMS["IBW"][0] / WEIGHT, **IBW)] * 3,
    ],
)
def test_a_legacy_converted_object_has_the_suv_of_its_sources(slices):
    for frame in (1, 2, 3):
        assert_suv(legacy_converted(slices), ..., frame)


def enhanced(unit, value, content=(), **attributes):
    drugs = [
        item(
            RadiopharmaceuticalAgentNumber=number,
            RadionuclideTotalDose=megabecquerels,
            RadionuclideHalfLife=ZR89,
            RadiopharmaceuticalStartDateTime=dt(ZIRCONIUM.at(-ZIRCONIUM.uptake - 3600)) + "+0000",
        )
        for number, megabecquerels in [(1, 200), (2, 37)]
    ]
    line = mapping(None, RealWorldValueSlope=value / 1000)
    line.MeasurementUnitsCodeSequence = [item(LongCodeValue=unit)]
    group = item(
        RealWorldValueMappingSequence=[line],
        RadiopharmaceuticalUsageSequence=[item(RadiopharmaceuticalAgentNumber=2)],
        FrameContentSequence=[item(**dict(content))],
    )
    return image(
        np.array([[1000]], "u2"),
        SOPClassUID=uid.EnhancedPETImageStorage,
        PatientWeight=WEIGHT,
        PatientSize=HEIGHT / 100,
        PatientSex="F",
        RadiopharmaceuticalInformationSequence=drugs,
        PerFrameFunctionalGroupsSequence=[group],
        **attributes,
    )


def test_an_enhanced_object_defines_megabecquerels_and_names_its_agent_and_its_time():
    corrected = {"DecayCorrected": "YES", "DecayCorrectionDateTime": "20240305100000+0100"}
    assert_suv(enhanced("Bq/ml", ZIRCONIUM.activity(), **corrected))
    raw = {"DecayCorrected": "NO", "TimezoneOffsetFromUTC": "+0100"}
    content = {"FrameReferenceDateTime": "20240305120000"}
    assert_suv(enhanced("Bq/ml", ZIRCONIUM.activity(7200), content, **raw))
    content = {"FrameAcquisitionDateTime": "20240305110000", "FrameAcquisitionDuration": 7.2e6}
    assert_suv(enhanced("Bq/ml", ZIRCONIUM.activity(7200), content, **raw))
    assert_suv(enhanced("g/ml{SUVlbm(Janma)}", SUV * KILOGRAMS["LBMJANMA"][1] / WEIGHT))


def test_the_default_scale_says_what_its_suv_assumed():
    dataset, words = RIGHT["midnight, the scan's date"]
    result = rendered(dataset)
    assert_close(decode(result.body), np.full((4, 4), 255 * SUV / 5))
    assert [words in warning for warning in result.warnings] == [True]
    assert not rendered(dataset, window="1000,2000").warnings


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(5))
def test_absurd_numbers_give_a_finite_suv_or_a_reason(seed):
    pick = random.Random(seed)
    keywords = ["PatientWeight", "PatientSize", "FrameReferenceTime", "DecayFactor"]
    for _ in range(30):
        numbers = [pick.choice([0, -1, 1e-300, 1e308, 1, 2, 1e9]) for _ in range(3)]
        drug = {pick.choice(["RadionuclideHalfLife", "RadionuclideTotalDose"]): numbers[0]}
        changes = dict(zip(pick.sample(keywords, 2), numbers[1:], strict=True))
        changes |= pick.choice([{}, LATE, IBW, {"DecayCorrection": "NONE"}, {"Units": "CM2ML"}])
        found = measured(SCAN.slice(1, drug=drug, **changes), "point", 0, 0)[0]
        assert found["suv_missing"] or found["suv"]["value"] > 0


def test_a_plane_takes_each_beds_factor_as_its_frames_do():
    beds = [SCAN.slice(n, value=SCAN.mean_activity(n), DecayCorrection="NONE") for n in range(8)]
    plane = render_volume(beds, "a", kernel="nearest")
    assert_close(plane, np.full(plane.shape, 255 * SUV / 5), 1)
    in_becquerels = render_volume(beds, "a", kernel="nearest", window=(5000, 10000, "linear-exact"))
    assert_close(in_becquerels[::-1, 0], [255 * SCAN.mean_activity(n) / 10000 for n in range(8)], 1)


def test_a_plane_without_an_suv_says_which_scale_it_has():
    with pytest.warns(UserWarning, match="20000 Bq/ml"):
        render_volume([SCAN.slice(n, PatientWeight=None) for n in range(3)], "a")


def test_the_manual_has_every_rule_in_its_order():
    steps = [step for name, step in vars(rules).items() if name.isupper() and type(step) is tuple]
    manual = (Path(__file__).parents[3] / "docs/suv.md").read_text()
    rows = [f"| {r.when} | {r.then} |{' Yes ' if r.warning else ' '}|" for s in steps for r in s]
    places = [manual.index(row) for row in rows]
    assert len(places) > 20
    assert places == sorted(places)
