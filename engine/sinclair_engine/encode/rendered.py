"""A finished picture."""

from typing import NamedTuple

from sinclair_engine.coded_warning import Warnings


class Rendered(NamedTuple):
    body: bytes
    warnings: Warnings
    seconds: dict[str, float]
    frame_time: float | None = None  # in milliseconds; only in a format that can be animated
    compressed: bool = False  # whether its frame is, so that decoding others early pays
