"""From a selection and a cut to a picture: survey, version, ETag, tile cache, volume, engine."""

from typing import NamedTuple

from sinclair_engine.errors import SourceChangedError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.options import Options
from sinclair_engine.pool.pool import Pool
from sinclair_engine.request import RenderRequest
from sinclair_engine.volume.camera import Camera, Cut
from sinclair_engine.volume.jobs import CutJob
from sinclair_engine.volume.voxels import slot_bytes
from sinclair_service.rendering.renderer import Picture, Renderer
from sinclair_service.rendering.tile_cache import TileCache
from sinclair_service.sources.interface import Source
from sinclair_service.volumes.builder import Builder
from sinclair_service.volumes.survey import PlannedVolume, Selection, Surveyor
from sinclair_service.volumes.versions import Versions


class Choice(NamedTuple):
    selection: Selection
    reference: tuple[str, int] | None = None  # an instance of the volume, and a frame or 0


class Reformatter:
    def __init__(
        self, source: Source, pool: Pool, renderer: Renderer, tiles: TileCache, options: Options
    ) -> None:
        self._pool, self._renderer, self._tiles, self._options = pool, renderer, tiles, options
        self.surveyor, self._versions = Surveyor(source, pool), Versions(source)
        self.builder = Builder(pool, self._versions, renderer)
        self._fetches = source.store.trusted_for(0) > 0

    async def picture(
        self,
        choice: Choice,
        cut: Cut,
        request: RenderRequest,
        if_none_match: str = "",
        urgency: Urgency = Urgency.NOW,
    ) -> tuple[Picture, tuple[str, ...]]:
        """With the warnings about which volume it is."""
        for _ in range(3):
            try:
                volume, warnings = (await self.surveyor.survey(choice.selection)).choose(
                    choice.reference
                )
                return await self._picture(volume, cut, request, if_none_match, urgency), warnings
            except SourceChangedError:
                self.surveyor.forget(choice.selection)
        raise SourceChangedError(
            "the slices keep changing, or differ from their listing; try again"
        )

    def progress(self, volume: PlannedVolume) -> float:
        """From 0 to 1. Through an upstream, the first half is the fetching."""
        version = self._versions.last(volume)
        located, loaded = (
            self._versions.located.get(volume, 0),
            self.builder.slices_loaded(version) if version else 0,
        )
        fetched = len(volume.places) if version else located
        return ((fetched + loaded) / 2 if self._fetches else loaded) / len(volume.places)

    async def _picture(
        self, volume: PlannedVolume, cut: Cut, request: RenderRequest, held: str, urgency: Urgency
    ) -> Picture:
        if not self._versions.last(volume):  # a bad request is refused before anything is read
            volume.stack.check_size(self._options.max_voxels)
            self._pool.budget.check(slot_bytes(volume.stack))
            Camera.of(cut, volume.stack)
        version = await self._versions.of(volume)
        etag = self._renderer.etag(version.digest, cut, request=request)
        if etag in held:
            return Picture(etag, None, hit=True)
        if kept := self._tiles.get(etag):
            return Picture(etag, kept, hit=True)
        async with self.builder.loaded(volume, version) as slot:
            rendered = await self._tiles.fill(etag, CutJob(slot, cut, request), None, urgency)
        return Picture(etag, rendered, hit=False)
