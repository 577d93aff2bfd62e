"""The conditions of the rules for the injection. Each gives its seconds before `scan`, or None."""

from sinclair_engine.dicom.date_time import DAY, HOUR, MINUTE
from sinclair_engine.dicom.suv.header import PetHeader
from sinclair_engine.dicom.suv.times import Times

SHORT_HALF_LIFE = 4 * HOUR  # with a longer one, the injection may have been days ago
_MAX_HALF_LIVES, _MAX_OVERNIGHT = 10, 8 * HOUR


def as_dated(times: Times, scan: float) -> float | None:
    return _fitting(times.pet, scan - times.injection) if times.injection else None


def day_before_its_date(times: Times, scan: float) -> float | None:
    """A console that asks only for the time gives it the date of the scan."""
    return _overnight(times.pet, scan - times.injection) if times.injection else None


def on_the_day_of_the_scan(times: Times, scan: float) -> float | None:
    if times.injection or times.injection_time is None or times.pet.half_life > SHORT_HALF_LIFE:
        return None
    seconds = scan % DAY - times.injection_time
    # A dynamic scan may start just before midnight, and its injection just after.
    return _fitting(times.pet, seconds - DAY if seconds > DAY - HOUR else seconds)


def on_the_day_before_the_scan(times: Times, scan: float) -> float | None:
    if times.injection or times.injection_time is None:
        return None
    return _overnight(times.pet, scan % DAY - times.injection_time)


def _overnight(pet: PetHeader, seconds: float) -> float | None:
    applies = pet.half_life <= SHORT_HALF_LIFE and 0 <= seconds + DAY <= _MAX_OVERNIGHT
    return _fitting(pet, seconds + DAY) if applies else None


def _fitting(pet: PetHeader, seconds: float) -> float | None:
    """Only a dynamic scan may start before its injection."""
    static = pet.text("SeriesType").startswith(("STATIC", "WHOLE"))
    earliest = -min(MINUTE if static else HOUR, pet.half_life)
    return seconds if earliest <= seconds <= _MAX_HALF_LIVES * pet.half_life else None
