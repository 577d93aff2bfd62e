"""Loads a volume into the shared store: once for all who ask, and a frame to a job."""

from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager

from cachetools import LRUCache, TTLCache

from sinclair_engine.errors import BusyError, SourceChangedError
from sinclair_engine.jobs.frame_memory import Slot
from sinclair_engine.pool.pool import Pool
from sinclair_engine.request import Window
from sinclair_engine.runtime.readers import READER
from sinclair_engine.volume.jobs import LoadSliceJob
from sinclair_engine.volume.memory import write_volume
from sinclair_engine.volume.voxels import Loaded, Loading, Volume, slot_bytes
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.concurrency.single_flight import SingleFlight
from sinclair_service.rendering.images import Images
from sinclair_service.volumes.survey import PlannedVolume
from sinclair_service.volumes.versions import Version, Versions

_MAX_BUILT, _PATIENCE = 1024, 10
# A reader who turns among more volumes than fit would have each loaded in turn for ever.
_MAX_LOADS, _LOADS_COUNTED_SECONDS = 2, 60


class Builder:
    def __init__(self, pool: Pool, versions: Versions, images: Images) -> None:
        self._pool, self._versions, self._images = pool, versions, images
        self._built: LRUCache[str, Slot] = LRUCache(_MAX_BUILT)
        self._loads: TTLCache[str, int] = TTLCache(_MAX_BUILT, _LOADS_COUNTED_SECONDS)
        self._under_way: dict[str, list[Loaded]] = {}
        self._builds: SingleFlight[Slot] = SingleFlight(_PATIENCE)

    def slices_loaded(self, version: Version) -> int:
        if self._built.get(version.digest) in self._pool.store:
            return len(version.of_slices)
        return len(self._under_way.get(version.digest, ()))

    async def default_window(self, volume: PlannedVolume, voi: int | None = None) -> Window | None:
        """That of its middle slice, or the one of its windows that `voi` names."""
        info = await (await self._images.frame(*volume.middle)).info()
        fields = next(iter(info["windows"][voi - 1 :]), None) if voi else info["default_window"]
        return Window(*map(fields.get, Window._fields)) if fields else None

    @asynccontextmanager
    async def loaded(self, volume: PlannedVolume, version: Version) -> AsyncIterator[Slot]:
        """The volume stays in the store meanwhile."""
        store, slot = self._pool.store, self._built.get(version.digest)
        if slot is None or slot not in store:
            slot = await self._builds.share(version.digest, lambda: self._build(volume, version))
        if not store.lend(slot, keep=False):
            raise BusyError("the volume was pushed out of memory by other work; try again shortly")
        self._pool.budget.volumes.note(slot, READER.get())
        try:
            yield slot
        finally:
            store.give_back(slot, slot, 0)

    async def _build(self, volume: PlannedVolume, version: Version) -> Slot:
        async def load(index: int) -> Loaded:
            address, frame = volume.places[index]
            located = await self._versions.locate(address, frame)
            if located.version != version.of_slices[index]:
                raise SourceChangedError("a slice keeps changing; try again shortly")
            loading = Loading.of(volume.stack, volume.members, index)
            return await pool.run(LoadSliceJob(located.origin, frame, slot, index, loading))

        pool, window = self._pool, await self.default_window(volume)
        loads = self._loads[version.digest] = self._loads.get(version.digest, 0)
        slot = pool.budget.reserve(slot_bytes(volume.stack), READER.get(), loads < _MAX_LOADS)
        indices = range(len(volume.places))
        slices = self._under_way[version.digest] = []
        try:
            async with aclosing(ordered_map(indices, load, 2 * pool.size)) as results:
                async for loaded in results:
                    slices.append(loaded)
            write_volume(pool.memory, slot, Volume.of(volume.stack, slices, window))
            self._built[version.digest], self._loads[version.digest] = slot, loads + 1
            pool.budget.volumes.note(slot, READER.get())
            return slot
        finally:
            self._under_way.pop(version.digest, None)
            pool.store.give_back(slot, slot, 0)
            if self._built.get(version.digest) != slot:
                pool.store.abandon(slot)
