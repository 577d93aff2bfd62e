"""Opens the source that the settings name."""

import asyncio
from pathlib import Path

from sinclair_engine.pool.pool import Pool
from sinclair_service.settings import Settings, is_url
from sinclair_service.sources.demo.folder import demo_folder
from sinclair_service.sources.folder.source import FolderSource
from sinclair_service.sources.interface import Source
from sinclair_service.sources.spool import Spool


async def open_source(settings: Settings, pool: Pool, spool: Spool) -> Source:
    if is_url(settings.source):
        # Its HTTP client is slow to import, and a folder needs none.
        from sinclair_service.sources.upstream.source import UpstreamSource

        return UpstreamSource(settings, spool)
    root = Path(settings.source) if settings.source else await asyncio.to_thread(demo_folder)
    return FolderSource(root, pool, settings.rescan_seconds)
