"""From an address and a request to a picture: locate, ETag, tile cache, engine."""

import hashlib
from collections.abc import Awaitable, Callable, Hashable
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from cachetools import LRUCache

from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.errors import ScaleNeededError, SourceChangedError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.measure.jobs import InfoJob, ValuesJob
from sinclair_engine.measure.shapes import Shape
from sinclair_engine.options import Options
from sinclair_engine.picture.jobs import RenderJob
from sinclair_engine.pool.pool import Pool
from sinclair_engine.presentation.jobs import PresentedInfoJob, PresentedRenderJob
from sinclair_engine.request import RenderRequest, Scope, SharedScale
from sinclair_engine.runtime.version import renderer_version
from sinclair_service.rendering.shared_scales import SharedScales
from sinclair_service.rendering.tile_cache import TileCache
from sinclair_service.sources.interface import Address, Located, Source

Result = TypeVar("Result")


class Picture(NamedTuple):
    etag: str
    rendered: Rendered | None  # None when the client has it already
    hit: bool

    @property
    def stages(self) -> dict[str, float]:
        """The seconds that the engine spent for this very request."""
        return {} if self.hit or not self.rendered else self.rendered.seconds


_MAX_SCOPES = 20_000
_NO_STATE = None, "", None


class Renderer:
    def __init__(self, source: Source, pool: Pool, tiles: TileCache, options: Options) -> None:
        self._source, self._pool, self._tiles = source, pool, tiles
        self._identity = f"{renderer_version()} {options}"
        self._scales = SharedScales(source, pool)
        self._scopes: LRUCache[object, Scope] = LRUCache(_MAX_SCOPES)

    def picture(
        self,
        address: Address,
        frame: int,
        request: RenderRequest,
        if_none_match: str,
        state: Address | None = None,
        urgency: Urgency = Urgency.NOW,
    ) -> Awaitable[Picture]:
        """`state` is a presentation state to apply."""

        async def attempt(located: Located, scale: SharedScale) -> Picture:
            file, version, lease = await self._state_file(state) if state else _NO_STATE
            etag = self.etag(*address, located.version + version, frame, scale, request=request)
            if etag in if_none_match:
                return Picture(etag, None, hit=True)
            if kept := self._tiles.get(etag):
                return Picture(etag, kept, hit=True)
            job = RenderJob(located.origin, frame, request, scale)
            if file:
                job = PresentedRenderJob(located.origin, frame, request, state=file)
            return Picture(
                etag, await self._tiles.fill(etag, job, (located, lease), urgency), hit=False
            )

        return self._on_the_current_file(address, frame, request, attempt)

    async def in_passing(self, address: Address, frame: int, request: RenderRequest) -> Rendered:
        """One frame of a stream. It yields to single pictures, and pushes none out of a cache."""

        async def attempt(located: Located, scale: SharedScale) -> Rendered:
            etag = self.etag(*address, located.version, frame, scale, request=request)
            job = RenderJob(located.origin, frame, request, keep=False, scale=scale)
            return self._tiles.get(etag) or await self._pool.run(job, Urgency.BULK)

        return await self._on_the_current_file(address, frame, request, attempt)

    async def prefetch(self, address: Address, frame: int, request: RenderRequest) -> None:
        """Renders a picture into the cache when there is time, since it may be asked for soon."""

        async def attempt(located: Located, scale: SharedScale) -> None:
            etag = self.etag(*address, located.version, frame, scale, request=request)
            if etag not in self._tiles:
                job = RenderJob(located.origin, frame, request, scale=scale)
                await self._tiles.fill(etag, job, located, Urgency.PREFETCH)

        await self._on_the_current_file(address, frame, request, attempt)

    async def info(self, address: Address, frame: int, state: Address | None = None) -> Any:
        async def attempt(located: Located, scale: SharedScale) -> Any:
            file, _, _lease = await self._state_file(state) if state else _NO_STATE
            if file:
                return await self._pool.run(
                    PresentedInfoJob(located.origin, frame, scale, state=file)
                )
            return await self._pool.run(InfoJob(located.origin, frame, scale))

        return await self._on_the_current_file(address, frame, RenderRequest(), attempt)

    async def values(self, address: Address, frame: int, shape: Shape) -> Any:
        def attempt(located: Located, _: SharedScale) -> Awaitable[Any]:
            return self._pool.run(ValuesJob(located.origin, frame, shape))

        return await self._on_the_current_file(address, frame, None, attempt)

    def etag(self, *source: Hashable, request: RenderRequest) -> str:
        """Also the cache key. It covers everything that decides the bytes."""
        return _digest(self._identity, source, request.spelling)

    async def _state_file(self, state: Address) -> tuple[SourceFile | None, str, object]:
        """With its version, and its lease."""
        located = await self._source.store.file(state)
        assert isinstance(located.origin, SourceFile)
        return located.origin, f" under {state.path} {located.version}", located

    async def _on_the_current_file(
        self,
        address: Address,
        frame: int,
        request: RenderRequest | None,
        attempt: Callable[[Located, SharedScale], Awaitable[Result]],
    ) -> Result:
        """Only the engine knows whether a frame shares its scale, so the first attempt may ask."""
        by_default = request is not None and not request.window
        for _ in range(3):
            located = await self._source.store.locate(address, frame)
            key = address, frame, located.version
            try:
                scope = self._scopes[key] if by_default and key in self._scopes else None
                return await attempt(
                    located, await self._scales.of(address, scope) if scope else "ask"
                )
            except ScaleNeededError as error:
                self._scopes[key] = error.args[0]
            except SourceChangedError:
                continue
        raise SourceChangedError("the file keeps changing; try again shortly")


@lru_cache(maxsize=4096)
def _digest(*parts: Hashable) -> str:
    return f'"{hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()}"'
