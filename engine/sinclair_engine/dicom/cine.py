"""The timing of a cine."""

from collections.abc import Sequence

from sinclair_engine.dicom.attributes import Attributes

_MAX_FRAME_TIME = 600_000
_MAX_TIMED_FRAMES = 10_000


def frame_time(root: Attributes, index: int) -> float | None:
    """Milliseconds from this frame to the next (PS3.3 C.7.6.5)."""
    return (
        _plausible(root.number("FrameTime"))
        or _increment(root.numbers("FrameTimeVector"), index)
        or _from_rates(root)
    )


def frame_times(root: Attributes, frames: int) -> list[float | None] | None:
    """Each frame's `frame_time`, if a Frame Time Vector times them. Their number has a limit."""
    increments = root.numbers("FrameTimeVector")
    if not increments or frames > _MAX_TIMED_FRAMES or _plausible(root.number("FrameTime")):
        return None
    otherwise = _from_rates(root)
    return [_increment(increments, index) or otherwise for index in range(frames)]


def _increment(increments: Sequence[float], index: int) -> float | None:
    return _plausible(increments[min(index + 1, len(increments) - 1)]) if increments else None


def _from_rates(root: Attributes) -> float | None:
    rates = map(root.number, ("RecommendedDisplayFrameRate", "CineRate"))
    return next((1000 / rate for rate in rates if rate and _plausible(1000 / rate)), None)


def _plausible(time: float | None) -> float | None:
    return time if time and 0 < time <= _MAX_FRAME_TIME else None
