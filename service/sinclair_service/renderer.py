"""From an address and a request to a picture: locate, ETag, tile cache, engine."""

import hashlib
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from sinclair_engine.build import renderer_version
from sinclair_engine.errors import SourceChangedError
from sinclair_engine.jobs import Rendered, RenderJob
from sinclair_engine.options import Options
from sinclair_engine.pool.pool import Pool
from sinclair_engine.request import RenderRequest
from sinclair_service.sources.base import Address, Source
from sinclair_service.tile_cache import TileCache

Wait = Callable[[Awaitable[Rendered]], Awaitable[Rendered]]


class Picture(NamedTuple):
    etag: str
    rendered: Rendered | None  # None when the client has it already
    hit: bool


class Renderer:
    def __init__(self, source: Source, pool: Pool, tiles: TileCache, options: Options) -> None:
        self._source, self._pool, self._tiles = source, pool, tiles
        self._identity = f"{renderer_version()} {options}"

    async def picture(
        self,
        address: Address,
        frame: int,
        request: RenderRequest,
        if_none_match: str = "",
        wait: Wait = lambda work: work,
    ) -> Picture:
        """`wait` wraps the wait for a render, which hits and 304s never reach."""
        try:
            return await self._attempt(address, frame, request, if_none_match, wait)
        except SourceChangedError:
            return await self._attempt(address, frame, request, if_none_match, wait)

    def etag(self, *source: object, request: RenderRequest) -> str:
        """Also the cache key. It covers everything that decides the bytes."""
        text = f"{self._identity} {source} {request}"
        return f'"{hashlib.blake2b(text.encode(), digest_size=16).hexdigest()}"'

    async def _attempt(
        self, address: Address, frame: int, request: RenderRequest, if_none_match: str, wait: Wait
    ) -> Picture:
        located = await self._source.locate(address)
        etag = self.etag(*address, located.file.version, frame, request=request)
        if etag in if_none_match:
            return Picture(etag, None, hit=True)
        if kept := self._tiles.get(etag):
            return Picture(etag, kept, hit=True)
        job = RenderJob(located.file, frame, request)
        return Picture(
            etag, await wait(self._tiles.fill(etag, lambda: self._pool.run(job))), hit=False
        )
