"""The upstream as a `Source`."""

import asyncio
from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from sinclair_engine.pool.pool import Pool
from sinclair_service.settings import Settings
from sinclair_service.sources.interface import Source
from sinclair_service.sources.spool import Spool
from sinclair_service.sources.upstream.catalogue import UpstreamCatalogue
from sinclair_service.sources.upstream.client import Client
from sinclair_service.sources.upstream.store import UpstreamStore


class UpstreamSource(Source):
    """It is always ready: replicas share the upstream, so its failure takes none out of service."""

    catalogue: UpstreamCatalogue
    store: UpstreamStore

    def __init__(self, settings: Settings, _: Pool, spool: Spool) -> None:
        self.client = Client(settings)
        self.store = UpstreamStore(self.client, spool, settings)
        self.catalogue = UpstreamCatalogue(self.client, self.store, settings.revalidate_seconds)

    def metrics(self) -> Iterator[Metric]:
        fetches = CounterMetricFamily("sinclair_upstream_requests", "Fetches", labels=["outcome"])
        for outcome, count in self.client.outcomes.items():
            fetches.add_metric([outcome], count)
        yield fetches
        yield CounterMetricFamily(
            "sinclair_upstream_seconds", "Time in fetches", self.client.seconds
        )
        spooled = self.store.cache.nbytes
        yield GaugeMetricFamily("sinclair_upstream_cache_bytes", "Fetched files", spooled)

    async def run(self) -> None:
        try:
            await asyncio.Future()
        finally:
            await self.client.close()
