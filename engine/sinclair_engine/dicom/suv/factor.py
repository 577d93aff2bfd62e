"""Works through the rules to one frame's SUV factor.

Where the header leaves it in doubt there is no SUV: a wrong one would be taken for a finding.
"""

import math
from typing import NamedTuple

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.date_time import DAY, MINUTE
from sinclair_engine.dicom.suv import rules
from sinclair_engine.dicom.suv.header import MissingError, PetHeader
from sinclair_engine.dicom.suv.injection import SHORT_HALF_LIFE
from sinclair_engine.dicom.suv.times import Times

_MIN_FACTOR, _MAX_FACTOR = 1e-15, 1e9


class Suv(NamedTuple):
    factor: float | None  # from the frame's values to g/ml
    missing: tuple[str, ...] = ()
    warnings: Warnings = ()  # what was assumed


def suv_by_weight(root: Attributes, index: int, unit: str | None) -> Suv:
    """`unit` is that of the frame's values."""
    pet = PetHeader(root, index)
    try:
        factor = _first(rules.TO_SUV, pet, unit or "")
    except MissingError as error:
        return Suv(None, (str(error),))
    missing = []
    if factor is None:
        factor = _first(rules.TO_ACTIVITY, pet, unit or "") or 0.0
        if not factor:
            missing.append("Units of BQML")
        if pet.text("AttenuationCorrected") == "NO" or pet.lacks_correction("ATTN"):
            missing.append("ATTN in CorrectedImage")
        for term in (_grams, _per_becquerel, _decay):
            try:
                factor *= term(pet)
            except MissingError as error:
                missing.append(str(error))
    if not (missing or _MIN_FACTOR < factor < _MAX_FACTOR):
        missing.append("a weight, a dose and a scale of a plausible size")
    if missing:
        return Suv(None, tuple(dict.fromkeys(missing)))
    return Suv(factor, warnings=tuple(pet.warnings))


def _first(
    step: tuple[rules.Rule, ...], source: PetHeader | Times, *arguments: object
) -> float | None:
    pet = source.pet if isinstance(source, Times) else source
    for rule in step:
        if (value := rule.value(source, *arguments)) is not None:
            if rule.warning:
                pet.assume(rule.warning)
            return value
    return None


def _grams(pet: PetHeader) -> float:
    return 1000 * pet.weight


def _per_becquerel(pet: PetHeader) -> float:
    if becquerels := _first(rules.DOSE, pet):
        return 1 / becquerels
    if 0 < pet.dose < 100:
        raise MissingError("a RadionuclideTotalDose in Bq: this one may be in mCi or in MBq")
    raise MissingError("RadionuclideTotalDose")


def _decay(pet: PetHeader) -> float:
    """The dose that was given, over that which is left at the time of the values."""
    correction = "NONE" if pet.text("DecayCorrected") == "NO" else pet.text("DecayCorrection")
    if correction in ("START", "ADMIN") and pet.lacks_correction("DECY"):
        pet.assume("the SUV trusts DecayCorrection, though CorrectedImage lacks DECY")
    if correction == "ADMIN":
        return 1.0
    times = Times(pet)
    seconds = _uptake_time(pet, times, _time_of_the_values(pet, times, correction))
    return math.exp(pet.decay_constant * seconds)


def _time_of_the_values(pet: PetHeader, times: Times, correction: str) -> float:
    if correction == "NONE":
        if measured := _first(rules.FRAME_TIME, times):
            return measured
        raise MissingError("ActualFrameDuration" if times.acquisition else "AcquisitionTime")
    if correction != "START" and not times.stated("DecayCorrectionDateTime"):
        raise MissingError("DecayCorrectionDateTime" if pet.enhanced else "DecayCorrection")
    if start := _first(rules.SCAN_START, times):
        return start
    raise MissingError(
        "a SeriesTime that is not after AcquisitionTime" if times.series else "SeriesTime"
    )


def _uptake_time(pet: PetHeader, times: Times, scan: float) -> float:
    if (seconds := _first(rules.UPTAKE_TIME, times, scan)) is None:
        if not times.injection and times.injection_time is None:
            raise MissingError("RadiopharmaceuticalStartTime")
        if not times.injection and pet.half_life > SHORT_HALF_LIFE:
            raise MissingError("RadiopharmaceuticalStartDateTime")
        raise MissingError("a time of injection that fits the scan's")
    stated = times.injection_date_time
    if seconds < -MINUTE:
        pet.assume("the SUV assumes a dynamic scan, since it starts before the injection")
    if stated and stated.utc_offset is not None and times.scanner_utc_offset is None:
        pet.assume("the SUV takes RadiopharmaceuticalStartTime to be in the scan's time zone")
    if times.injection and times.injection_time is not None:
        apart = (times.injection - times.injection_time + DAY / 2) % DAY - DAY / 2
        if abs(apart) > MINUTE:
            pet.assume("the injection has two times; the SUV uses the one with a date")
    return seconds
