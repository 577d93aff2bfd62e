"""The frames of images, as subjects."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from cachetools import LRUCache

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.errors import NoPixelsError, ScaleNeededError, SinclairError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.measure.jobs import InfoJob, ValuesJob
from sinclair_engine.measure.shapes import Shape
from sinclair_engine.metadata.jobs import Inspection
from sinclair_engine.picture.jobs import RenderJob
from sinclair_engine.pool.pool import Pool
from sinclair_engine.request import RenderRequest, Scope, SharedScale
from sinclair_service.rendering.early_decoding import EarlyDecoder
from sinclair_service.rendering.prefetch import Prefetcher
from sinclair_service.rendering.renderer import Renderer
from sinclair_service.rendering.series_frames import SeriesFramesCache
from sinclair_service.rendering.shared_scales import SharedScales
from sinclair_service.rendering.subject import InstanceFrame, Snapshot
from sinclair_service.settings import Settings
from sinclair_service.sources.inspector import Inspector
from sinclair_service.sources.interface import Address, Located, Source

_MAX_SCOPES = 20_000


class Images:
    """The usual kind of instance."""

    is_cine = True

    def __init__(self, source: Source, pool: Pool, renderer: Renderer, settings: Settings) -> None:
        self.source, self.pool, self.renderer = source, pool, renderer
        self.options = settings.options
        self.inspector, self.scales = Inspector(source, pool), SharedScales(source, pool)
        self.scopes: LRUCache[object, Scope] = LRUCache(_MAX_SCOPES)
        """Of the frames that the engine has found to share a grey scale with others."""
        series, depth = SeriesFramesCache(source), settings.read_ahead if settings.cache_mb else 0
        self.prefetcher = Prefetcher(source, series, self._prefetch, depth)
        self.early_decoder = EarlyDecoder(source, series, pool, settings.read_ahead > 0)

    async def count(self, address: Address) -> int:
        if not (count := await self.source.catalogue.frames(address)):
            raise NoPixelsError("the object is not an image: it has no pixel data")
        return count

    async def frame(self, address: Address, number: int) -> "ImageFrame":
        return ImageFrame(self, address, number)

    async def _prefetch(self, address: Address, number: int, request: RenderRequest) -> None:
        await self.renderer.picture(
            ImageFrame(self, address, number), request, "", Urgency.PREFETCH
        )


@dataclass
class ImageFrame(InstanceFrame):
    images: Images
    address: Address
    number: int
    _version: str = ""  # that was last located

    async def snapshot(self, request: RenderRequest, urgency: Urgency) -> Snapshot:
        located = await self.locate()
        scale = "ask" if request.window else await self.scale()
        number, keep = self.number, self.is_cached(urgency)
        return Snapshot(
            (*self.address, number, located.version, scale),
            lambda: nullcontext(RenderJob(located.origin, number, request, scale, keep)),
            located,
        )

    def is_cached(self, urgency: Urgency) -> bool:
        """A stream pushes nothing out of a cache."""
        return urgency is not Urgency.BULK

    def learn_from(self, error: SinclairError) -> bool:
        """Only the engine knows whether a frame shares its scale, so the first attempt may ask."""
        if isinstance(error, ScaleNeededError):
            self.images.scopes[self.address, self.number, self._version] = error.args[0]
        return isinstance(error, ScaleNeededError) or super().learn_from(error)

    def read_ahead(self, request: RenderRequest, rendered: Rendered | None) -> None:
        self.images.prefetcher.notice(self.address, self.number, request)
        self.decode_its_series(rendered)

    def decode_its_series(self, rendered: Rendered | None) -> None:
        if rendered and rendered.compressed:
            self.images.early_decoder.notice(self.address, self.number)

    async def info(self) -> dict[str, Any]:
        async def attempt() -> dict[str, Any]:
            located = await self.locate()
            return await self.images.pool.run(
                InfoJob(located.origin, self.number, await self.scale())
            )

        return await self.retrying(attempt)

    async def values(self, shape: Shape) -> tuple[dict[str, Any], Warnings]:
        async def attempt() -> tuple[dict[str, Any], Warnings]:
            located = await self.locate()
            return await self.images.pool.run(ValuesJob(located.origin, self.number, shape))

        return await self.retrying(attempt)

    async def inspection(self) -> Inspection:
        return await self.images.inspector.inspect(self.address, await self.locate(), Urgency.NOW)

    async def locate(self) -> Located:
        located = await self.images.source.store.locate(self.address, self.number)
        self._version = located.version
        return located

    async def scale(self) -> SharedScale:
        if (key := (self.address, self.number, self._version)) not in self.images.scopes:
            return "ask"
        return await self.images.scales.of(self.address, self.images.scopes[key])
