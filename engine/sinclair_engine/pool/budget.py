"""One budget for all the memory that grows with the work: caches, and frames in flight."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import NamedTuple

from sinclair_engine.errors import BusyError, TooLargeError
from sinclair_engine.jobs.cost import HEAVY_BYTES
from sinclair_engine.jobs.frame_memory import Slot
from sinclair_engine.pool.frame_store import FrameStore
from sinclair_engine.pool.volume_use import VolumeUse
from sinclair_engine.runtime.process_memory import private_bytes

MIB = 1 << 20
_SERVICE_BYTES = 96 * MIB
_SMALL_JOBS = 2 * HEAVY_BYTES  # one in each small lane of a worker
_WORKER_BYTES = 104 * MIB + _SMALL_JOBS  # with its interpreter, its loops and their tables
_WORTH_A_WORKER = 280 * MIB
_MAX_WORKER_CACHE = 64 * MIB
_USABLE = 0.92  # the rest is for the libraries' code, which all share and the system can page out
_LEEWAY = HEAVY_BYTES  # a volume in use is not given up for less
_MEASURED_SECONDS = 1
_FULL = "the memory is full of other volumes that are in use; try again shortly"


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
        tile_cache = tiles[0] if tiles[1] else min(tiles[0], room // 8)
        frame_cache = frames[0] if frames[1] else min(frames[0], room // 3)
        each_worker = min(frame_cache // 4 // workers, _MAX_WORKER_CACHE)
        each_worker = each_worker if frames[1] else min(each_worker, room // 16 // workers)
        frame_store = frame_cache - workers * each_worker
        work = max(room - tile_cache - workers * each_worker, frame_store, room // 4)
        return MemoryPlan(total, strict, tile_cache, frame_store, each_worker, work)

    def overdrawn(self, workers: int) -> bool:
        each = _WORKER_BYTES + self.each_worker
        return _SERVICE_BYTES + workers * each + self.tile_cache + self.work > self.total


def workers_within(total: int) -> int:
    """How many engine processes leave half of `total` for caches and work."""
    return max(1, (total // 2) // _WORTH_A_WORKER)


class Budget:
    """Work in flight pushes decoded frames out of the store, and waits if that is not enough.

    After frames, it pushes out the volumes that nobody is using, and then those that their readers
    are not cutting just now. What would need the others as well is refused.
    """

    def __init__(self, plan: MemoryPlan, store: FrameStore) -> None:
        self._plan, self._store = plan, store
        self.in_jobs = self.in_replies = 0
        self.volumes = VolumeUse(store)
        self._measured, self._work = 0.0, plan.work

    @property
    def exhausted(self) -> bool:
        """Whether clients that read slowly hold all of it."""
        return self.in_replies > self._plan.work

    def admit(self, nbytes: int, reader: Hashable = None) -> None:
        """For a large job. To wait for another reader's volume would hold up all behind it."""
        self.check(nbytes)
        others = _bytes_of(self.volumes.current(but=reader))
        if self._plan.strict and others and others + nbytes > self._plan.work + _LEEWAY:
            raise BusyError(_FULL)

    def check(self, nbytes: int) -> None:
        if self._plan.strict and nbytes > self._plan.work:
            raise TooLargeError(
                f"this needs about {nbytes // MIB} MiB of memory, and the service's budget has "
                f"{self._plan.work // MIB} for work; ask for less, or raise its memory limit"
            )

    def take(self, nbytes: int, sparing: Iterable[Hashable], reader: Hashable = None) -> bool:
        """Says whether the job may start. Alone, it always may."""
        left, needed = self._left() - nbytes, set(sparing)
        if left < 0 and (self.in_jobs or self.in_replies):
            return False
        self._drop_unused(left, needed)
        if self._store.nbytes > left + (_LEEWAY if self._store.volume_bytes else 0):
            if self.in_jobs:
                return False
            self._drop_used(left, needed, reader)
        self.in_jobs += nbytes
        return True

    def reserve(self, nbytes: int, reader: Hashable = None, replace: bool = True) -> Slot:
        """For a volume. Like a job, it may always be there alone.

        `replace` says whether it may push out others that its reader is using.
        """
        self.check(nbytes)
        left, owed = self._left() - nbytes, self.volumes.owed(reader, nbytes, replace)
        if (staying := _bytes_of(owed | self._store.lent_volumes)) and staying > left:
            raise BusyError(_FULL)
        if self._plan.strict and left < 0 and self.in_jobs + self.in_replies > _LEEWAY:
            raise BusyError("the memory is full of large work; try again shortly")
        self._drop_unused(left, set())
        self._store.shrink(left, owed)
        self.volumes.note(slot := self._store.reserve(nbytes), reader)
        return slot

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
        if not (self.in_jobs or self.in_replies or self._store.volume_bytes):
            return
        if self._store.nbytes > (left := self._left()):
            self._drop_unused(left, set())
            self._drop_used(left, set(), None)

    def _drop_unused(self, left: int, needed: set[Hashable]) -> None:
        self._store.shrink(left, needed | self.volumes.recent())
        self._store.shrink(left, needed | self.volumes.in_use())

    def _drop_used(self, left: int, needed: set[Hashable], reader: Hashable) -> None:
        self._store.shrink(left + _LEEWAY, needed | self.volumes.current(but=reader))
        if self._plan.strict:
            self._store.shrink(left + _LEEWAY, needed)

    def _left(self) -> int:
        """For the store. If the processes have outgrown the plan, it has that much less."""
        in_flight, plan = self.in_jobs + self.in_replies, self._plan
        if plan.strict and plan.total and monotonic() > self._measured + _MEASURED_SECONDS:
            self._measured, processes = monotonic(), private_bytes()
            taken = sum(processes) + HEAVY_BYTES * len(processes[1:]) - in_flight
            self._work = min(plan.work, max(int(plan.total * _USABLE) - taken, _SMALL_JOBS))
        return self._work - in_flight


def _bytes_of(volumes: set[Slot]) -> int:
    return sum(volume.nbytes for volume in volumes)
