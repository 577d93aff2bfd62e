"""One budget for all the memory that grows with the work: caches, and frames in flight."""

from collections.abc import Container, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from sinclair_engine.errors import BusyError, TooLargeError
from sinclair_engine.jobs.cost import HEAVY_BYTES
from sinclair_engine.jobs.frame_memory import Slot
from sinclair_engine.pool.frame_store import FrameStore

MIB = 1 << 20
_SERVICE_BYTES = 128 * MIB
_WORKER_BYTES = 232 * MIB + 2 * HEAVY_BYTES  # its code and tables, and a job in each small lane
_MAX_WORKER_CACHE = 64 * MIB
_USABLE = 0.92  # the rest is for what the estimates miss


class MemoryPlan(NamedTuple):
    """How the whole is shared out, in bytes."""

    total: int
    strict: bool  # whether to refuse a job that does not fit even alone
    tile_cache: int
    frame_store: int
    each_worker: int  # for the headers and frames that a worker keeps for itself
    work: int  # for the frame store, the volumes and the heavy jobs together

    @staticmethod
    def of(
        total: int, strict: bool, workers: int, tiles: tuple[int, bool], frames: tuple[int, bool]
    ) -> "MemoryPlan":
        """Each cache comes as its size, and whether that was chosen. A default gives way."""
        room = max(int(total * _USABLE) - _SERVICE_BYTES - workers * _WORKER_BYTES, 4 * HEAVY_BYTES)
        tile_cache = tiles[0] if tiles[1] else min(tiles[0], room // 6)
        frame_cache = frames[0] if frames[1] else min(frames[0], room // 3)
        each_worker = min(frame_cache // 4 // workers, _MAX_WORKER_CACHE)
        frame_store = frame_cache - workers * each_worker
        work = max(room - tile_cache - workers * each_worker, frame_store, room // 4)
        return MemoryPlan(total, strict, tile_cache, frame_store, each_worker, work)

    def overdrawn(self, workers: int) -> bool:
        each = _WORKER_BYTES + self.each_worker
        return _SERVICE_BYTES + workers * each + self.tile_cache + self.work > self.total


def workers_within(total: int) -> int:
    """How many engine processes leave half of `total` for caches and work."""
    return max(1, (total // 2) // _WORKER_BYTES)


class Budget:
    """Work in flight pushes decoded frames out of the store, and waits if that is not enough."""

    def __init__(self, plan: MemoryPlan, store: FrameStore) -> None:
        self._plan, self._store = plan, store
        self.in_jobs = self.in_replies = 0

    @property
    def exhausted(self) -> bool:
        """Whether clients that read slowly hold all of it."""
        return self.in_replies > self._plan.work

    def check(self, nbytes: int) -> None:
        if self._plan.strict and nbytes > self._plan.work:
            raise TooLargeError(
                f"this needs about {nbytes // MIB} MiB of memory, and the service's budget has "
                f"{self._plan.work // MIB} for work; ask for less, or raise its memory limit"
            )

    def take(self, nbytes: int, sparing: Container[object]) -> bool:
        """Says whether the job may start. Alone, it always may."""
        left = self._plan.work - self.in_jobs - self.in_replies - nbytes
        if left < 0 and (self.in_jobs or self.in_replies):
            return False
        self._store.shrink(left, sparing)
        if self._store.nbytes > left and self.in_jobs:
            return False
        self.in_jobs += nbytes
        return True

    def reserve(self, nbytes: int) -> Slot:
        """For a volume. Like a job, it may always be there alone."""
        self.check(nbytes)
        left = self._plan.work - self.in_jobs - self.in_replies - nbytes
        if (lent := self._store.lent_volume_bytes) and left < lent:
            raise BusyError(
                "the memory is full of other volumes that are in use; try again shortly"
            )
        self._store.shrink(left)
        return self._store.reserve(nbytes)

    @contextmanager
    def holding(self, nbytes: int) -> Iterator[None]:
        """For a reply that has been made, and that its client has yet to read."""
        self.in_replies += nbytes
        self.make_room()
        try:
            yield
        finally:
            self.in_replies -= nbytes

    def make_room(self) -> None:
        if self.in_jobs or self.in_replies or self._store.volume_bytes:
            room = self._plan.work - self.in_jobs - self.in_replies
            self._store.shrink(room, volumes=False)
            if self.in_jobs or self.in_replies:  # a frame is made again far sooner than a volume
                self._store.shrink(room)
