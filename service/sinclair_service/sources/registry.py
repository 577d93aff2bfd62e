"""Opens the source that the settings name."""

import asyncio
from pathlib import Path
from pkgutil import resolve_name

from sinclair_engine.pool.pool import Pool
from sinclair_service.environment.source_schemes import kind_of
from sinclair_service.settings import Settings
from sinclair_service.sources.demo.folder import demo_folder
from sinclair_service.sources.folder.source import FolderSource
from sinclair_service.sources.interface import Source
from sinclair_service.sources.spool import Spool


async def open_source(settings: Settings, pool: Pool, spool: Spool) -> Source:
    if settings.source and (kind := kind_of(settings.source)):
        source: Source = resolve_name(kind.source_class)(settings, pool, spool)
        return source
    root = Path(settings.source) if settings.source else await asyncio.to_thread(demo_folder)
    return FolderSource(root, pool, settings.rescan_seconds)
