"""The long-lived parts of a running service, which the routes share."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from starlette.requests import Request

from sinclair_engine.pool.pool import Pool
from sinclair_service.read_ahead import ReadAhead
from sinclair_service.renderer import Renderer
from sinclair_service.settings import MIB, Settings, is_url
from sinclair_service.sources.base import Source
from sinclair_service.sources.demo import demo_folder
from sinclair_service.sources.folder.source import FolderSource
from sinclair_service.sources.upstream.source import UpstreamSource
from sinclair_service.tile_cache import TileCache


@dataclass
class Service:
    settings: Settings
    pool: Pool
    source: Source
    tiles: TileCache
    renderer: Renderer
    read_ahead: ReadAhead
    uploads: asyncio.Semaphore
    streams: asyncio.Semaphore

    @property
    def ready(self) -> bool:
        return self.pool.ready_workers > 0 and self.source.ready


@asynccontextmanager
async def running(settings: Settings) -> AsyncIterator[Service]:
    """Starts everything. It does not wait for readiness, so the probes answer from the start."""
    async with (
        Pool(
            settings.workers,
            settings.options,
            frame_cache_bytes=settings.frame_cache_mb * MIB,
            queue_limit=settings.queue_limit,
            timeout=settings.render_timeout,
        ) as pool,
        asyncio.TaskGroup() as tasks,
    ):
        source = await _open_source(settings, pool)
        upkeep = tasks.create_task(source.run())
        tiles = TileCache(settings.cache_mb * MIB)
        renderer = Renderer(source, pool, tiles, settings.options)
        yield Service(
            settings,
            pool,
            source,
            tiles,
            renderer,
            ReadAhead(source, renderer, settings.read_ahead if settings.cache_mb else 0),
            asyncio.Semaphore(settings.max_uploads),
            asyncio.Semaphore(settings.max_streams),
        )
        upkeep.cancel()


def service_of(request: Request) -> Service:
    return cast(Service, request.app.state.service)


async def _open_source(settings: Settings, pool: Pool) -> Source:
    if is_url(settings.source):
        return UpstreamSource(settings)
    root = Path(settings.source) if settings.source else await asyncio.to_thread(demo_folder)
    return FolderSource(root, pool, settings.rescan_seconds)
