"""Finds the frames in encapsulated pixel data (PS3.5 A.4), from the fragments' headers alone."""

import struct
from array import array
from bisect import bisect_left
from collections.abc import Sequence
from typing import BinaryIO

from sinclair_engine.dicom.codecs.codestream import starts_a_frame
from sinclair_engine.dicom.native import truncated
from sinclair_engine.errors import UnreadableError
from sinclair_engine.runtime.cancellation import stop_if_cancelled

ITEM = b"\xfe\xff\x00\xe0"
DELIMITER = b"\xfe\xff\xdd\xe0"
_HEAD = 8


class Fragments:
    """The offsets are read once and kept, so that the last frame costs what the first does."""

    def __init__(self, file: BinaryIO, offset: int, frames: int) -> None:
        self._offsets, self._lengths, marked = array("q"), array("q"), array("q")
        self._end = file.seek(0, 2)
        table: Sequence[int] = ()
        at, origin = offset, 0
        while True:
            stop_if_cancelled()
            file.seek(at)
            head = file.read(2 * _HEAD)
            if len(head) < _HEAD or head[:4] != ITEM:
                break
            length, opening = int.from_bytes(head[4:_HEAD], "little"), head[_HEAD:]
            if at == offset and not (length and starts_a_frame(opening)):
                origin = at + _HEAD + length
                if length == 4 * frames and origin <= self._end:
                    file.seek(at + _HEAD)
                    table = struct.unpack(f"<{frames}I", file.read(length))
            elif length:
                if starts_a_frame(opening):
                    marked.append(len(self._offsets))
                self._offsets.append(at + _HEAD)
                self._lengths.append(length)
            at += _HEAD + length
        starts = [origin + _HEAD + entry for entry in table]
        self.whole, self.stop = head[:4] == DELIMITER, at + _HEAD
        self._firsts = self._group(frames, starts, marked, self.whole)

    def read(self, file: BinaryIO, index: int, limit: int) -> bytes:
        """One frame's bytes, which may be no more than `limit`."""
        if index >= len(self._firsts):
            raise truncated(index)
        stop = self._firsts[index + 1] if index + 1 < len(self._firsts) else len(self._offsets)
        fragments = range(self._firsts[index], stop)
        if not fragments or self._offsets[stop - 1] + self._lengths[stop - 1] > self._end:
            raise truncated(index)
        if sum(self._lengths[fragments.start : stop]) > limit:
            raise UnreadableError(f"frame {index + 1} is corrupt: it is far longer than its pixels")
        pieces = []
        for fragment in fragments:
            file.seek(self._offsets[fragment])
            pieces.append(file.read(self._lengths[fragment]))
        return b"".join(pieces)

    def _group(
        self, frames: int, starts: list[int], marked: Sequence[int], whole: bool
    ) -> Sequence[int]:
        """The first fragment of each frame that is there."""
        count = len(self._offsets)
        if frames == 1:
            return [0]
        if whole and count == frames:
            return range(count)
        # The offset table counts only if it points at fragments: it is often stale.
        present = [start for start in starts if whole or (count and start <= self._offsets[-1])]
        firsts = [bisect_left(self._offsets, start) for start in present]
        found = [self._offsets[first] for first in firsts if first < count]
        if firsts and firsts[0] == 0 and found == present == sorted(set(present)):
            return firsts
        groups = marked if marked and marked[0] == 0 else range(count)
        if whole and (len(groups) < frames or groups is not marked):
            # A guess could show one frame under another's number.
            raise UnreadableError(
                f"the pixel data is truncated or corrupt: it does not hold {frames} frames"
            )
        return groups
