"""The long-lived parts of a running service, which the routes share."""

import asyncio

from starlette.requests import Request

from sinclair_engine.pool.pool import Pool
from sinclair_service.access.audit import Audit
from sinclair_service.access.credentials import Credentials
from sinclair_service.access.reader import Reader
from sinclair_service.metrics import Metrics
from sinclair_service.presentation.references import PresentedFrames
from sinclair_service.rendering.early_decoding import EarlyDecoder
from sinclair_service.rendering.prefetch import Prefetcher
from sinclair_service.rendering.renderer import Renderer
from sinclair_service.rendering.series_frames import SeriesFramesCache
from sinclair_service.rendering.tile_cache import TileCache
from sinclair_service.retrieval.retriever import Retriever
from sinclair_service.retrieval.studies import StudyRetriever
from sinclair_service.settings import Settings
from sinclair_service.sources.inspector import Inspector
from sinclair_service.sources.interface import Source
from sinclair_service.sources.spool import Spool
from sinclair_service.volumes.reformatter import Reformatter
from sinclair_service.web.disconnects import Departures


class AppState:
    def __init__(self, settings: Settings, pool: Pool, source: Source, spool: Spool) -> None:
        self.settings, self.pool, self.source, self.spool = settings, pool, source, spool
        self.credentials, self.audit = Credentials(settings), Audit(settings.audit_log)
        tiles = TileCache(pool.plan.tile_cache, pool)
        self.renderer = Renderer(source, pool, tiles, settings.options)
        self.presented_frames = PresentedFrames(source, pool)
        self.reformatter = Reformatter(source, pool, self.renderer, tiles, settings.options)
        depth = settings.read_ahead if settings.cache_mb else 0
        series_frames = SeriesFramesCache(source)
        self.prefetcher = Prefetcher(source, series_frames, self.renderer, depth)
        self.early_decoder = EarlyDecoder(source, series_frames, pool, settings.read_ahead > 0)
        self.retriever, self.inspector = Retriever(source, pool), Inspector(source, pool)
        self.studies = StudyRetriever(source, pool, self.inspector, settings.options)
        self.departures = Departures()
        self.uploads = asyncio.Semaphore(settings.max_uploads)
        self.streams = asyncio.Semaphore(settings.max_streams)
        self.metrics = Metrics(pool, tiles, source, self.audit, pool.faults)

    @property
    def ready(self) -> bool:
        return self.pool.ready_workers > 0 and self.source.ready


def state_of(request: Request) -> AppState:
    state: AppState = request.scope["sinclair"]  # put there by the access gate
    return state


def reader_of(request: Request) -> Reader:
    reader: Reader = request.scope["reader"]
    return reader
