"""Many strings of bytes, such as a long sequence's items, kept compressed in blocks.

The items of one sequence are much alike, so they take a small part of their length.
"""

from array import array
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import NamedTuple

from isal import isal_zlib

BLOCK_BYTES = 64 << 10


class Block(NamedTuple):
    first: int  # the index of its first item
    n_items: int
    length: int  # of its items together
    compressed: bytes  # the items, and then where each starts and the last ends

    def items(self) -> list[bytes]:
        data = isal_zlib.decompress(self.compressed)
        return [data[start:end] for start, end in pairwise(array("Q", data[self.length :]))]


class PackedItems:
    """Once it has been filled, threads may share it."""

    def __init__(self) -> None:
        self._blocks: list[Block] = []
        self._pending: list[bytes] = []
        self._unpacked: tuple[Block | None, list[bytes]] = None, []
        self._packed_count = self._packed_length = 0
        self.length = self.longest = self.nbytes = 0

    def append(self, item: bytes) -> None:
        self._pending.append(item)
        self.length, self.longest = self.length + len(item), max(self.longest, len(item))
        if self.length - self._packed_length >= BLOCK_BYTES:
            self._blocks.append(block := self._pending_block())
            self._packed_count, self._packed_length, self._pending = len(self), self.length, []
            self.nbytes += len(block.compressed)

    def __len__(self) -> int:
        return self._packed_count + len(self._pending)

    def __iter__(self) -> Iterator[bytes]:
        for block in self._blocks:
            yield from block.items()
        yield from self._pending

    def __getitem__(self, index: int) -> bytes:
        if index >= self._packed_count:
            return self._pending[index - self._packed_count]
        block = self._blocks[bisect_right(self._blocks, index, key=attrgetter("first")) - 1]
        if (unpacked := self._unpacked)[0] is not block:
            unpacked = self._unpacked = block, block.items()
        return unpacked[1][index - block.first]

    def runs(self, blocks: int) -> list[list[Block]]:
        """All its blocks, so many at a time."""
        every = [*self._blocks, self._pending_block()] if self._pending else self._blocks
        return [every[at : at + blocks] for at in range(0, len(every), blocks)]

    def _pending_block(self) -> Block:
        bounds = array("Q", accumulate(map(len, self._pending), initial=0))
        compressed = isal_zlib.compress(b"".join([*self._pending, bounds.tobytes()]), 1)
        return Block(self._packed_count, len(self._pending), bounds[-1], compressed)
