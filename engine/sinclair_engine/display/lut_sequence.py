"""Look-up tables as DICOM writes them (PS3.3 C.11.1.1), with the liberties that vendors take."""

from dataclasses import dataclass

import numpy as np

from sinclair_engine.arrays import Doubles, Pixels
from sinclair_engine.dicom.attributes import Attributes, Key


class DefectError(Exception):
    """Something optional in the file cannot be used. The text says what is wrong with it."""


@dataclass(frozen=True, eq=False)
class Lut:
    first: int
    entries: Pixels
    bits: int

    def __call__(self, x: Pixels, /) -> Doubles:
        """Inputs clamp to the table, and those between two entries are interpolated."""
        inputs = np.arange(self.first, self.first + self.entries.size)
        return np.asarray(np.interp(x, inputs, self.entries), np.float64)

    @property
    def top(self) -> int:
        """The entry that means full brightness.

        Believes the declared depth, unless the entries exceed it or leave two bits unused.
        """
        used = max(8, int(self.entries.max()).bit_length())
        return (1 << (self.bits if used <= self.bits <= min(used + 1, 16) else used)) - 1


def read_lut(item: Attributes, signed: bool) -> Lut:
    """`signed` says whether the table's inputs can be negative."""
    count, first, bits = read_descriptor(item, "LUTDescriptor", signed)
    return Lut(first, read_entries(item, "LUTData", count), bits)


def read_descriptor(item: Attributes, key: Key, signed: bool) -> tuple[int, int, int]:
    words = item.words(key)
    if words.size != 3:
        raise DefectError("its descriptor does not have three values")
    count, first, bits = map(int, words)
    # The VR should tell the sign, but implicit VR has none and many writers always use US.
    if first >= 0x8000 and (signed or item.vr(key) == "SS"):
        first -= 0x10000
    return count or 0x10000, first, bits


def read_entries(item: Attributes, key: Key, count: int) -> Pixels:
    """The length tells whether the entries are bytes packed in pairs, or one to a word."""
    words = item.words(key)
    if words.size >= count:
        return words[:count]
    if words.size == (count + 1) // 2:
        return words.astype("<u2").view(np.uint8)[:count].astype(np.uint16)
    raise DefectError("it has fewer entries than its descriptor says")
