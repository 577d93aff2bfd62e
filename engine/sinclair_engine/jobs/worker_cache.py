"""What an engine process keeps between jobs: headers, and frames with what was made of them."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from threading import Lock
from typing import Generic, Protocol, TypeVar

from cachetools import LRUCache

from sinclair_engine.dicom.header import Header
from sinclair_engine.dicom.packed_items import BLOCK_BYTES
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.instance import Instance
from sinclair_engine.jobs.frame_memory import MAPPED_FROM, FrameMemory
from sinclair_engine.options import Options

Value = TypeVar("Value")
_MAX_MAPPED = 8
_FOR_LONG_HEADERS, _UNPACKED = 16 << 20, 4 * BLOCK_BYTES


class Sized(Protocol):
    nbytes: int


class WorkerCache:
    def __init__(
        self, options: Options, capacity: int = 0, memory: FrameMemory | None = None
    ) -> None:
        self.options, self.memory = options, memory
        of_headers, of_objects = capacity // 4, capacity // 32
        # A header that is too large counts as less: parsing it for each frame would be far worse.
        self.headers = _Lru[Instance](of_headers, lambda one: min(one.nbytes, capacity // 5 or 1))
        self.long_headers = _Lru[Header | Instance](
            _FOR_LONG_HEADERS, lambda one: min(one.nbytes + _UNPACKED, _FOR_LONG_HEADERS * 3 // 4)
        )
        """Those that are slow to read are kept apart, so that no series of slices evicts them."""
        self.objects = _Lru[Sized](of_objects, lambda one: min(one.nbytes + 4096, of_objects or 1))
        self.frames = _Lru[Frame](capacity - of_headers - of_objects, _unshared_bytes)
        self.mapped = _Lru[object](_MAX_MAPPED, lambda _: 1)

    @property
    def nbytes(self) -> int:
        headers = self.headers.nbytes + self.long_headers.nbytes
        return headers + self.objects.nbytes + self.frames.nbytes


class _Lru(Generic[Value]):
    """The lanes share it."""

    def __init__(self, capacity: int, weight: Callable[[Value], int]) -> None:
        self._values: LRUCache[Hashable, Value] = LRUCache(capacity, weight)
        self._lock, self.nbytes = Lock(), 0

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            return self._values.get(key)

    def put(self, key: Hashable, value: Value) -> None:
        with self._lock:
            self._values.pop(key, None)
            with suppress(ValueError):  # it is larger than the whole
                self._values[key] = value
            self.nbytes = int(self._values.currsize)


def _unshared_bytes(frame: Frame) -> int:
    mapped = frame.pixels.nbytes if frame.pixels.nbytes >= MAPPED_FROM else 0
    return max(frame.nbytes - mapped, MAPPED_FROM if mapped else 0)
