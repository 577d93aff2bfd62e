"""The memory that holds decoded frames for all the engine processes.

It is one sparse file with no name, which they inherit. So it needs neither a disk nor /dev/shm, no
other user can open it, and it is gone when the last process is, however that ends.
"""

import mmap
import os
import pickle
import tempfile
from array import array
from contextlib import suppress
from itertools import accumulate
from typing import Any, NamedTuple

SLOT_SPAN = 1 << 32
"""The room that each frame is given in the file. Only what is written takes memory."""

MAPPED_FROM = 4 << 20  # a smaller frame is copied out in less time than its pages are mapped
_ALIGNMENT, _WORD = 64, 8


class Slot(NamedTuple):
    """A frame's place. The serial number is never used again, though the place is."""

    serial: int
    offset: int
    nbytes: int = 0  # 0 while the frame is still to be written


class FrameMemory:
    def __init__(self, descriptor: int | None = None) -> None:
        self.descriptor = nameless_file("sinclair-frames") if descriptor is None else descriptor

    def close(self) -> None:
        os.close(self.descriptor)

    def write(self, slot: Slot, frame: object) -> int:
        """Gives the bytes that it takes: a pickle, its arrays, their lengths and their count."""
        arrays: list[pickle.PickleBuffer] = []
        head = pickle.dumps(frame, 5, buffer_callback=arrays.append)
        parts = [memoryview(head), *(buffer.raw() for buffer in arrays)]
        starts = _starts(list(map(len, parts)))
        if (end := starts[-2] + len(parts[-1])) + _WORD * len(starts) > SLOT_SPAN:
            raise OSError("the frame is larger than its place")
        for part, start in zip(parts, starts, strict=False):
            self.write_all(part, slot.offset + start)
        lengths = array("Q", [*map(len, parts), len(parts)])
        self.write_all(memoryview(lengths.tobytes()), slot.offset + end)
        return end + _WORD * len(lengths)

    def read(self, slot: Slot) -> Any:
        """The frame's arrays are read-only. A large one's are good only while its slot is."""
        if slot.nbytes < MAPPED_FROM:
            data = memoryview(os.pread(self.descriptor, slot.nbytes, slot.offset))
        else:
            data = self.mapped(slot)
        (count,) = array("Q", bytes(data[-_WORD:]))
        lengths = array("Q", bytes(data[-_WORD * (count + 1) : -_WORD])).tolist()
        head, *arrays = (
            data[at : at + n] for at, n in zip(_starts(lengths), lengths, strict=False)
        )
        return pickle.loads(head, buffers=arrays)

    def mapped(self, slot: Slot) -> memoryview:
        return memoryview(
            mmap.mmap(self.descriptor, slot.nbytes, access=mmap.ACCESS_READ, offset=slot.offset)
        )

    def free(self, slot: Slot) -> None:
        """Where the system cannot take pages back, they wait for the place's next frame."""
        length = min(slot.nbytes or SLOT_SPAN, os.fstat(self.descriptor).st_size - slot.offset)
        if length > 0 and hasattr(mmap, "MADV_REMOVE"):
            with suppress(OSError), mmap.mmap(self.descriptor, length, offset=slot.offset) as pages:
                pages.madvise(mmap.MADV_REMOVE)

    def write_all(self, data: memoryview, offset: int) -> None:
        while data:
            written = os.pwrite(self.descriptor, data, offset)
            data, offset = data[written:], offset + written


def nameless_file(label: str) -> int:
    """Its descriptor. It lies in memory where the system allows."""
    if hasattr(os, "memfd_create"):
        os.fchmod(descriptor := os.memfd_create(label), 0o600)
        return descriptor
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def _starts(lengths: list[int]) -> list[int]:
    return list(accumulate((-(-n // _ALIGNMENT) * _ALIGNMENT for n in lengths), initial=0))
