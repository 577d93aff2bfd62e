"""The moments that a PET header gives, each in seconds on the scanner's local clock."""

import math
from functools import cached_property
from typing import NamedTuple

from sinclair_engine.dicom.date_time import (
    DAY,
    HOUR,
    local_utc_offset,
    read_date,
    read_date_time,
    read_time,
    read_utc_offset,
)
from sinclair_engine.dicom.suv.header import (
    GE_SCAN_TIME,
    SIEMENS_DECAY_TIME,
    MissingError,
    PetHeader,
)

_SCAN_DATE_TIMES = "DecayCorrectionDateTime", "FrameAcquisitionDateTime", "AcquisitionDateTime"
_SAME_SECONDS, _SAME_DECAY = 2, 0.002
_CONFIRMING_DECAY = 0.01  # Decay Factor may have only three digits
_LONGEST_SCAN = 12 * HOUR


class FrameTiming(NamedTuple):
    """The start of the scan, worked back from one frame's acquisition."""

    start: float | None = None
    confirmed: bool = False  # by both Frame Reference Time and Decay Factor
    contradictory: bool = False
    to_frame_start: bool = False  # Frame Reference Time counts to there, as GE's does


class Times:
    def __init__(self, pet: PetHeader) -> None:
        self.pet = pet
        self.injection_date_time = read_date_time(pet.drug.text("RadiopharmaceuticalStartDateTime"))
        self.injection_time = read_time(pet.drug.text("RadiopharmaceuticalStartTime"))

    def stated(self, keyword: str) -> float | None:
        return self._local(self.pet.text(keyword))

    def same(self, first: float | None, second: float | None) -> bool:
        """Whether two moments are known, and so close that an SUV does not tell them apart."""
        within = max(_SAME_SECONDS, _SAME_DECAY / self.pet.decay_constant)
        return first is not None and second is not None and abs(first - second) <= within

    @cached_property
    def series(self) -> float | None:
        return self._joined(self.pet.text("SeriesTime"), "SeriesDate")

    @cached_property
    def acquisition(self) -> float | None:
        """The start of this very frame."""
        text = self.pet.of_this_frame
        return (
            self._local(text("FrameAcquisitionDateTime"))
            or self._joined(text("AcquisitionTime"), "AcquisitionDate")
            or self._local(text("AcquisitionDateTime"))
        )

    @property
    def series_after_acquisition(self) -> bool:
        acquired = self._any_acquisition
        return bool(self.series and acquired and self.series > acquired + 1)

    @property
    def series_at_acquisition(self) -> bool:
        return bool(self.series and self.acquisition and abs(self.series - self.acquisition) <= 1)

    @property
    def private_start(self) -> float | None:
        """An anonymiser that shifts the dates may leave this one, which then does not count."""
        texts = map(self.pet.private_text, (SIEMENS_DECAY_TIME, GE_SCAN_TIME))
        start, acquired = next(filter(None, map(self._local, texts)), None), self._any_acquisition
        return None if start and acquired and abs(start - acquired) > _LONGEST_SCAN else start

    @cached_property
    def duration(self) -> float | None:
        milliseconds = self.pet.number("ActualFrameDuration")
        seconds = (milliseconds or self.pet.number("FrameAcquisitionDuration") or 0) / 1000
        return seconds if 0.001 <= seconds <= DAY else None

    @property
    def to_mean_activity(self) -> float | None:
        """From the frame's start to when the activity equals its mean (PS3.3 C.8.9.4.1.5)."""
        if not self.duration:
            return None
        decay = self.pet.decay_constant * self.duration
        share = math.log(decay / -math.expm1(-decay)) / decay if decay > 1e-6 else 0.5
        return self.duration * share

    @cached_property
    def frame_timing(self) -> FrameTiming:
        """Frame Reference Time and Decay Factor each tell how far into the scan the frame lies."""
        pet, acquired, mean = self.pet, self.acquisition, self.to_mean_activity
        if not acquired:
            return FrameTiming()
        reference, factor = pet.number("FrameReferenceTime"), pet.number("DecayFactor") or 1
        by_factor = None
        if factor > 1 and mean:  # Philips writes 1, whatever it applied
            by_factor = acquired + mean - math.log(factor) / pet.decay_constant
        if reference is None or reference < 0:
            return FrameTiming(by_factor)
        start = acquired - reference / 1000
        if by_factor and mean and self.duration:
            # Vendors count to the frame's mean activity, to its middle or to its start.
            misses = {abs(start + to - by_factor): to for to in (0, self.duration / 2, mean)}
            if min(misses) * pet.decay_constant <= _CONFIRMING_DECAY:
                if to := misses[min(misses)]:
                    return FrameTiming(start + to, confirmed=True)
                return self._as_ge_counts(start, confirmed=True)
            return FrameTiming(contradictory=True) if reference else FrameTiming(by_factor)
        if pet.made_by("GE"):
            return self._as_ge_counts(start, confirmed=False)
        return FrameTiming(start + mean if reference and mean else None)  # 0 is a placeholder

    def _as_ge_counts(self, start: float, confirmed: bool) -> FrameTiming:
        """Older scanners give every bed the scan's start as its Acquisition Time.

        Working back from that leads to before the study began, which shows the mistake.
        """
        study = self._joined(self.pet.text("StudyTime"), "StudyDate")
        if study and self.acquisition and start + _SAME_SECONDS < study <= self.acquisition:
            return FrameTiming(contradictory=True, to_frame_start=True)
        return FrameTiming(start, confirmed, to_frame_start=True)

    @cached_property
    def injection(self) -> float | None:
        """If its date is given. The date may stand alone, with the time in the older attribute."""
        if not (stated := self.injection_date_time):
            return None
        if stated.time is None:
            return None if self.injection_time is None else stated.day + self.injection_time
        return self._local(self.pet.drug.text("RadiopharmaceuticalStartDateTime"))

    @cached_property
    def scanner_utc_offset(self) -> int | None:
        """As the header states it, or as the scan's times show it."""
        text = self.pet.text
        acquired = read_date_time(text("AcquisitionDateTime")), read_time(text("AcquisitionTime"))
        stated = (read_date_time(text(keyword)) for keyword in _SCAN_DATE_TIMES)
        offsets = (
            read_utc_offset(text("TimezoneOffsetFromUTC")),
            local_utc_offset(*acquired),
            *(moment.utc_offset for moment in stated if moment),
        )
        return next((offset for offset in offsets if offset is not None), None)

    @property
    def _any_acquisition(self) -> float | None:
        return (
            self.acquisition
            or self._joined(self.pet.text("AcquisitionTime"), "AcquisitionDate")
            or self.stated("AcquisitionDateTime")
        )

    def _joined(self, time: str, date_keyword: str) -> float | None:
        dates = map(self.pet.text, (date_keyword, "StudyDate", "SeriesDate"))
        day, seconds = next(filter(None, map(read_date, dates)), None), read_time(time)
        return None if day is None or seconds is None else day + seconds

    def _local(self, text: str) -> float | None:
        if not (stated := read_date_time(text)) or stated.time is None:
            return None
        if stated.utc_offset is None:
            return stated.day + stated.time
        if (local := self.scanner_utc_offset) is None:
            local = local_utc_offset(self.injection_date_time, self.injection_time)
        if local is None:
            raise MissingError("TimezoneOffsetFromUTC")
        return stated.day + stated.time + local - stated.utc_offset
