"""The standardised uptake value by body weight: activity times weight over the dose that is left.

The dose decays from the injection to the time that the values were corrected to. Where the header
leaves either in doubt, there is no SUV: a wrong one would be taken for a finding.
"""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from sinclair_engine.dicom.attributes import Attributes

_GE_CREATOR, _GE_SCAN_TIME = 0x00090010, 0x0009100D
_PHILIPS_CREATOR, _PHILIPS_SUV_FACTOR = 0x70530010, 0x70531000
_HOUR, _DAY = 3600, 86400
_LEAST_BECQUERELS = 1e4  # a smaller dose is in MBq, as the enhanced object's is
_MAX_KILOGRAMS, _MAX_BECQUERELS, _MAX_HALF_LIVES = 1000, 1e12, 10


class Suv(NamedTuple):
    factor: float | None  # from the frame's values to g/ml
    missing: tuple[str, ...] = ()


class _MissingError(Exception):
    """The text names what the header lacks."""


def suv_by_weight(root: Attributes, unit: str | None) -> Suv:
    """`unit` is that of the frame's values."""
    if unit == "SUV":
        return Suv(1.0)
    if unit == "counts" and root.text(_PHILIPS_CREATOR) == "Philips PET Private Group":
        with suppress(ValueError):
            if 0 < (factor := float(root.text(_PHILIPS_SUV_FACTOR))) < _MAX_KILOGRAMS:
                return Suv(factor)
    drug = root.item("RadiopharmaceuticalInformationSequence") or root
    weight = root.number("PatientWeight") or 0
    dose, half_life = (drug.number(f"Radionuclide{n}") or 0 for n in ("TotalDose", "HalfLife"))
    dose *= 1e6 if dose < _LEAST_BECQUERELS else 1
    uncorrected = root.text("AttenuationCorrected") == "NO" or (
        root.text("CorrectedImage") and "ATTN" not in root.terms("CorrectedImage")
    )
    needs = {
        "Units of BQML": unit == "Bq/ml",
        "ATTN in CorrectedImage": not uncorrected,
        "PatientWeight": 0 < weight < _MAX_KILOGRAMS,
        "RadionuclideTotalDose": _LEAST_BECQUERELS <= dose < _MAX_BECQUERELS,
        "RadionuclideHalfLife": half_life >= 1 or root.text("DecayCorrection") == "ADMIN",
    }
    missing, left = [name for name, met in needs.items() if not met], 1.0
    try:
        left = _share_left(root, drug, half_life if half_life >= 1 else math.inf)
    except _MissingError as error:
        missing.append(str(error))
    return Suv(None, tuple(missing)) if missing else Suv(1000 * weight / (dose * left))


def _share_left(root: Attributes, drug: Attributes, half_life: float) -> float:
    correction = root.text("DecayCorrection").upper()
    if correction == "ADMIN":
        return 1.0
    seconds = _seconds_since_injection(root, drug, _corrected_to(root, correction), half_life)
    # A dynamic scan may start a little before its injection.
    if not -min(_HOUR, half_life) <= seconds <= _MAX_HALF_LIVES * half_life:
        raise _MissingError("a time of injection that fits the scan's")
    left = float(0.5 ** (seconds / half_life))
    if correction == "NONE":  # the values are then the mean over the frame's duration
        if (duration := root.number("ActualFrameDuration") or 0) < 1 or duration > 1000 * _DAY:
            raise _MissingError("ActualFrameDuration")
        decay = math.log(2) * duration / 1000 / half_life
        left *= -math.expm1(-decay) / decay if decay else 1
    return left


def _corrected_to(root: Attributes, correction: str) -> datetime:
    if stated := _moment(root, root.text("DecayCorrectionDateTime")):
        return stated
    acquired, series = (
        _moment(root, (root.text(f"{name}Date") or root.text("StudyDate")) + time) if time else None
        for name in ("Acquisition", "Series")
        for time in [root.text(f"{name}Time")]
    )
    if correction == "NONE" and acquired:
        return acquired
    if correction != "START":
        raise _MissingError("AcquisitionTime" if correction == "NONE" else "DecayCorrection")
    if series and not (acquired and series > acquired + timedelta(seconds=1)):
        return series
    # A series that was reconstructed again has a later time than its scan.
    if root.text(_GE_CREATOR) == "GEMS_PETD_01" and (
        own := _moment(root, root.text(_GE_SCAN_TIME))
    ):
        return own
    raise _MissingError(
        "a SeriesTime that is not after AcquisitionTime" if series else "SeriesTime"
    )


def _seconds_since_injection(
    root: Attributes, drug: Attributes, scan: datetime, half_life: float
) -> float:
    if injected := _moment(root, drug.text("RadiopharmaceuticalStartDateTime")):
        return (scan - injected).total_seconds()
    injected = _moment(root, f"{scan:%Y%m%d}{drug.text('RadiopharmaceuticalStartTime')}")
    if injected is None:
        raise _MissingError("RadiopharmaceuticalStartTime")
    if 4 * _HOUR < half_life < math.inf:  # the injection may have been days ago
        raise _MissingError("RadiopharmaceuticalStartDateTime")
    return ((scan - injected).total_seconds() + _HOUR) % _DAY - _HOUR  # perhaps before midnight


def _moment(root: Attributes, text: str) -> datetime | None:
    """A DT, to the minute or finer, in the object's own time zone."""
    found = re.fullmatch(r"([12]\d{11}(?:\d\d)?)(\.\d*)?([+-]\d{4})?", text.replace(":", ""))
    with suppress(ValueError):
        if found:
            moment = datetime.strptime(found[1].ljust(14, "0"), "%Y%m%d%H%M%S")
            if found[3] and (local := root.text("TimezoneOffsetFromUTC")):
                moment += datetime.strptime(found[3], "%z") - datetime.strptime(local, "%z")
            return moment + timedelta(seconds=float("0" + (found[2] or "")))
    return None
