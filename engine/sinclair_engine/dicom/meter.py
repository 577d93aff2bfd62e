"""Counts what reading headers takes. Only reading shows how long a header is."""

from collections.abc import Callable
from typing import BinaryIO

from sinclair_engine.runtime.cancellation import stop_if_cancelled

PARSED_BYTES = 12
"""Parsed attributes take about so many times the room of their bytes."""

_METERED_FROM, _TRUSTED_UP_TO = 4096, 64 << 10


class Meter:
    """Each step is added before it is taken. `check` may raise, which ends the reading."""

    def __init__(self, check: Callable[[float, int], None] | None = None) -> None:
        self._check, self.seconds, self.nbytes = check, 0.0, 0

    def add(self, nanoseconds: float, kept: int = 0, meanwhile: int = 0) -> None:
        """The bytes are those that stay with the header, and those needed only for the step."""
        self.seconds += nanoseconds / 1e9
        self.nbytes += kept
        if self._check:
            self._check(self.seconds, self.nbytes + meanwhile)
        stop_if_cancelled()


class MeteredFile:
    """The file as pydicom gets it, which asks for as many bytes as a corrupt length says."""

    def __init__(self, file: BinaryIO, meter: Meter) -> None:
        self._file, self._meter, self.seek, self.tell = file, meter, file.seek, file.tell

    def read(self, length: int) -> bytes:
        if length >= _METERED_FROM:
            length = available(self._file, length)
            self._meter.add(length, length)
        return self._file.read(length)


def available(file: BinaryIO, length: int) -> int:
    """So many further bytes; or, if the file lacks them, no more than twice what it has."""
    start, tried = file.tell(), _TRUSTED_UP_TO
    while tried < length:  # an inflating file does not know its end
        file.seek(start + tried)
        if not file.read(1):
            length = tried
        tried *= 2
    file.seek(start)
    return length
