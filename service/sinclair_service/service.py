"""The long-lived parts of a running service, which the routes share."""

from collections.abc import Callable
from typing import Any, TypeVar

from prometheus_client import Gauge

from sinclair_engine.pool.budget import MIB
from sinclair_engine.pool.pool import Pool
from sinclair_service.access.audit import Audit
from sinclair_service.access.credentials import Credentials
from sinclair_service.concurrency.fair_slots import FairSlots
from sinclair_service.metrics import Metrics
from sinclair_service.rendering.images import Images
from sinclair_service.rendering.instance_kinds import InstanceKinds
from sinclair_service.rendering.renderer import Renderer
from sinclair_service.rendering.tile_cache import TileCache
from sinclair_service.settings import Settings
from sinclair_service.sources.interface import Source
from sinclair_service.sources.reply_spool import ReplySpool
from sinclair_service.sources.spool import Spool

Feature = TypeVar("Feature")


class Service:
    def __init__(self, settings: Settings, pool: Pool, source: Source, spool: Spool) -> None:
        self.settings, self.pool, self.source, self.spool = settings, pool, source, spool
        self.catalogue, self.store = source.catalogue, source.store
        self.credentials, self.audit = Credentials(settings), Audit(settings.audit_log)
        tiles = TileCache(pool.plan.tile_cache, pool)
        self.renderer = Renderer(pool, tiles, settings.options)
        self.images = Images(source, pool, self.renderer, settings)
        self.instances = InstanceKinds(self.images)
        self.uploads = FairSlots(settings.max_uploads, "uploads")
        self.streams = FairSlots(settings.max_streams, "streams")
        self.replies = ReplySpool(spool, pool.budget, settings.reply_spool_mb * MIB)
        self.metrics = Metrics(pool, tiles, source, self.audit)
        spooled = Gauge("sinclair_spooled_reply_bytes", "Unread", registry=self.metrics.registry)
        spooled.set_function(lambda: self.replies.nbytes)
        self._features: dict[object, Any] = {}

    @property
    def ready(self) -> bool:
        return self.pool.ready_workers > 0 and self.source.ready

    def feature(self, make: Callable[["Service"], Feature]) -> Feature:
        """The one object that holds a feature's caches. It is made when it is first needed."""
        if make not in self._features:
            self._features[make] = make(self)
        feature: Feature = self._features[make]
        return feature
