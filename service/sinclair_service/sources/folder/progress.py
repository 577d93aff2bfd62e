"""How far a scan of the whole folder has come."""

from dataclasses import dataclass
from time import monotonic


@dataclass
class Progress:
    expected: int = 0  # files, or 0 if that is not known
    scanned: int = 0  # files that were read, or found unchanged
    stale: int = 0
    read: int = 0
    first_change: float | None = None  # when it first found the index out of date

    def add(self, scanned: int, stale: int, read: int) -> None:
        self.scanned += scanned
        self.stale += stale
        self.read += read
        if stale and self.first_change is None:
            self.first_change = monotonic()

    def __str__(self) -> str:
        if self.expected >= self.scanned > 0:
            share = 100 * self.scanned // self.expected
            return f"{self.scanned} of about {self.expected} files ({share}%)"
        return f"{self.scanned} files so far"
