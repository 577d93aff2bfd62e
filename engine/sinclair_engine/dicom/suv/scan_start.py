"""The conditions of the rules for the start of the scan. Each gives that start, or None."""

from sinclair_engine.dicom.date_time import DAY
from sinclair_engine.dicom.suv.times import Times


def series_if_frame_timing_agrees(times: Times) -> float | None:
    return times.series if times.same(times.series, times.frame_timing.start) else None


def series_if_every_bed_carries_it(times: Times) -> float | None:
    """Older GE scanners give every bed the scan's start as its Acquisition Time."""
    applies = times.series_at_acquisition and times.frame_timing.to_frame_start
    return times.series if applies else None


def series_if_acquisition_date_is_wrong(times: Times) -> float | None:
    """The date may stay as it was when a scan passes midnight, or be anonymised alone."""
    series, start = times.series, times.frame_timing.start
    if not (series and start and times.same(series, start + round((series - start) / DAY) * DAY)):
        return None
    injected = times.injection
    fits = injected and 0 <= series - injected < DAY and not 0 <= start - injected < DAY
    return series if fits else None


def confirmed_frame_timing(times: Times) -> float | None:
    return times.frame_timing.start if times.frame_timing.confirmed else None


def frame_timing_before_series(times: Times) -> float | None:
    start = times.frame_timing.start
    if not start or times.series_at_acquisition:
        return None
    return start if not times.series or start < times.series else None


def series_if_undisputed(times: Times) -> float | None:
    disputed = times.frame_timing.start or times.frame_timing.contradictory
    return None if disputed else series_unless_late(times)


def series_unless_late(times: Times) -> float | None:
    """A series that was made again afterwards has a later time than its scan."""
    return None if times.series_after_acquisition else times.series
