"""The table of rules for the SUV by body weight. docs/suv.md shows the same rows.

    SUV = activity in Bq/ml * weight in g / (dose in Bq * 2 ** -(uptake time / half-life))

In each step the first rule that gives a value holds. W is the weight in kg, and H the height in cm.
The rules follow QIBA's vendor-neutral pseudo-code and the IBSI's reference objects.
"""

from collections.abc import Callable
from typing import NamedTuple

from sinclair_engine.dicom.suv import injection, scan_start
from sinclair_engine.dicom.suv.body_size import (
    OtherSuv,
    du_bois,
    ideal_weight,
    james,
    janmahasatian,
)
from sinclair_engine.dicom.suv.header import PHILIPS_ACTIVITY_SCALE, PHILIPS_SUV_SCALE, PetHeader


class Rule(NamedTuple):
    when: str
    then: str
    value: Callable[..., float | None]  # None where the rule does not apply
    warning: str = ""


def _within(value: float | None, low: float, high: float, times: float = 1) -> float | None:
    return value * times if value and low <= value <= high else None


def _philips_suv_scale(pet: PetHeader, unit: str) -> float | None:
    applies = unit == "counts" and pet.text("SUVType") in ("", "BW")
    return _within(pet.private_scale(PHILIPS_SUV_SCALE), 0, 1000) if applies else None


def _least_becquerels(pet: PetHeader) -> float:
    """A mouse may get under 1 MBq. For a patient, such a number is in kBq or in microcuries."""
    return 1e4 if _within(pet.number("PatientWeight"), 0, 2) else 1e6


# If one of these holds, no other step is needed. Each other step must give a value.
TO_SUV = (
    Rule(
        "Units is GML and SUV Type is BW or absent, or a mapping gives SUVbw",
        "The values are the SUV",
        lambda _, unit: 1.0 if unit == "SUV" else None,
    ),
    Rule(
        "Units is CNTS, and Philips' SUV scale (7053,xx00) is above 0",
        "The values times that scale are the SUV",
        _philips_suv_scale,
    ),
    Rule(
        "SUV Type is LBM",
        "Times W over 1.10 W - 120 (W/H)² for men, or 1.07 W - 148 (W/H)² for women",
        OtherSuv("SUV LBM", "g/ml{SUVlbm}", james(1.10, 120), james(1.07, 148)),
    ),
    Rule(
        "SUV Type is LBMJAMES128",
        "The same, with 128 in place of 120",
        OtherSuv("SUV LBMJAMES128", "g/ml{SUVlbm(James128)}", james(1.10, 128), james(1.07, 148)),
    ),
    Rule(
        "SUV Type is LBMJANMA",
        "Times W over 9270 W / (6680 + 216 BMI) for men, or 9270 W / (8780 + 244 BMI) for women",
        OtherSuv(
            "SUV LBMJANMA",
            "g/ml{SUVlbm(Janma)}",
            janmahasatian(6680, 216),
            janmahasatian(8780, 244),
        ),
    ),
    Rule(
        "SUV Type is IBW",
        "Times W over 48 + 1.06 (H - 152) for men, or 45.5 + 0.91 (H - 152) for women",
        OtherSuv("SUV IBW", "g/ml{SUVibw}", ideal_weight(48, 1.06), ideal_weight(45.5, 0.91)),
    ),
    Rule(
        "Units is CM2ML",
        "Times 1000 W over the surface area, which is 71.84 W^0.425 H^0.725 in cm²",
        OtherSuv("CM2ML", "cm2/ml{SUVbsa}", du_bois, du_bois),
    ),
)
TO_ACTIVITY = (
    Rule(
        "Units is BQML, or a mapping gives Bq/ml",
        "The values are the activity",
        lambda _, unit: 1.0 if unit == "Bq/ml" else None,
    ),
    Rule(
        "Units is CNTS, and Philips' activity scale (7053,xx09) is above 0",
        "The values times that scale are the activity",
        lambda pet, unit: pet.private_scale(PHILIPS_ACTIVITY_SCALE) if unit == "counts" else None,
    ),
)
DOSE = (
    Rule(
        "The dose is up to 10,000, in an Enhanced PET object",
        "It is in MBq, as that object defines",
        lambda pet: _within(pet.dose, 0.01, 1e4, times=1e6) if pet.enhanced else None,
    ),
    Rule(
        "The dose is from 100 to 10,000",
        "It is in MBq",
        lambda pet: _within(pet.dose, 100, 1e4, times=1e6),
        "the SUV takes RadionuclideTotalDose to be in MBq",
    ),
    Rule(
        "The dose is at least a million, or over 10,000 for a body of up to 2 kg",
        "It is in Bq",
        lambda pet: _within(pet.dose, _least_becquerels(pet), 1e12),
    ),
)
# The uptake time ends here if Decay Correction is NONE. If it is ADMIN, the uptake time is 0.
FRAME_TIME = (
    Rule(
        "Frame Reference DateTime is given",
        "That time",
        lambda times: times.stated("FrameReferenceDateTime"),
    ),
    Rule(
        "The frame's acquisition time and duration are given",
        "The moment at which the activity equals its mean over the frame",
        lambda times: (
            times.acquisition + times.to_mean_activity
            if times.acquisition and times.to_mean_activity
            else None
        ),
    ),
)
# It ends here if Decay Correction is START.
SCAN_START = (
    Rule(
        "Decay Correction DateTime is given",
        "That time",
        lambda times: times.stated("DecayCorrectionDateTime"),
    ),
    Rule(
        "Siemens' (0071,xx22) or GE's (0009,xx0D) is within 12 hours of the acquisition",
        "That time",
        lambda times: times.private_start,
    ),
    Rule(
        "The frame timing agrees with Series Time",
        "Series Time",
        scan_start.series_if_frame_timing_agrees,
    ),
    Rule(
        "Series Time equals Acquisition Time, and Frame Reference Time counts as GE's does",
        "Series Time",
        scan_start.series_if_every_bed_carries_it,
    ),
    Rule(
        "The frame timing is whole days from Series Time, and only Series Time fits the injection",
        "Series Time",
        scan_start.series_if_acquisition_date_is_wrong,
        "AcquisitionDate does not fit the injection; the SUV uses SeriesDate",
    ),
    Rule(
        "Frame Reference Time and Decay Factor agree on another start",
        "That start",
        scan_start.confirmed_frame_timing,
        "the SUV takes the scan's start from the frame's timing, not from SeriesTime",
    ),
    Rule(
        "Only one of them is given, and shows an earlier start than a Series Time that is not "
        "the Acquisition Time",
        "That start",
        scan_start.frame_timing_before_series,
        "the SUV takes the scan's start from the frame's timing, not from SeriesTime",
    ),
    Rule(
        "Series Time is not after Acquisition Time, and there is no frame timing",
        "Series Time",
        scan_start.series_if_undisputed,
    ),
    Rule(
        "Series Time is not after Acquisition Time",
        "Series Time",
        scan_start.series_unless_late,
        "the SUV takes SeriesTime as the scan's start, though the frame's timing differs",
    ),
)
# It begins at the injection.
UPTAKE_TIME = (
    Rule(
        "Radiopharmaceutical Start DateTime fits the scan",
        "That time",
        injection.as_dated,
    ),
    Rule(
        "It is after the scan, and a day earlier would be up to 8 hours before it",
        "The day before",
        injection.day_before_its_date,
        "the injection is dated after the scan; the SUV assumes the day before",
    ),
    Rule(
        "There is only Radiopharmaceutical Start Time, and it fits the scan",
        "The day of the scan",
        injection.on_the_day_of_the_scan,
    ),
    Rule(
        "There is only that time, and on the day before it would be up to 8 hours before the scan",
        "The day before",
        injection.on_the_day_before_the_scan,
        "the injection has no date; the SUV assumes the day before the scan",
    ),
)
