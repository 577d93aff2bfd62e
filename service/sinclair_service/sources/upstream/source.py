"""The upstream as a `Source`."""

import asyncio
from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from sinclair_engine.errors import NotFoundError
from sinclair_engine.pool.pool import Pool
from sinclair_service.errors import UpstreamError
from sinclair_service.settings import Settings, is_private_channel
from sinclair_service.sources.check_steps import report, step, timed
from sinclair_service.sources.interface import Source
from sinclair_service.sources.spool import Spool
from sinclair_service.sources.upstream.indexer.catalogue import IndexerCatalogue
from sinclair_service.sources.upstream.indexer.store import IndexerStore
from sinclair_service.sources.upstream.reachability import MonitoredClient


class UpstreamSource(Source):
    """It is always ready: replicas share the upstream, so its failure takes none out of service."""

    catalogue: IndexerCatalogue
    store: IndexerStore

    def __init__(self, settings: Settings, _: Pool, spool: Spool) -> None:
        self._client, self._settings = MonitoredClient(settings), settings
        self.store = IndexerStore(self._client, spool, settings)
        self.catalogue = IndexerCatalogue(self._client, self.store, settings.revalidate_seconds)

    def metrics(self) -> Iterator[Metric]:
        fetches = CounterMetricFamily("sinclair_upstream_requests", "Fetches", labels=["outcome"])
        for outcome, count in self._client.outcomes.items():
            fetches.add_metric([outcome], count)
        yield fetches
        seconds, spooled = self._client.seconds, self.store.cache.nbytes
        yield CounterMetricFamily("sinclair_upstream_seconds", "Time in fetches", seconds)
        yield GaugeMetricFamily("sinclair_upstream_cache_bytes", "Fetched files", spooled)
        reachable = int(self._client.reachable())
        yield GaugeMetricFamily("sinclair_source_reachable", "Whether it answers", reachable)

    async def run(self) -> None:
        try:
            await asyncio.Future()
        finally:
            await self._client.close()

    async def check(self) -> None:
        settings, abilities = self._settings, self.catalogue.searcher.abilities
        async with step("Search", "Give the DICOMweb root: the URL that /studies is added to."):
            try:
                took = await timed(self._client.models("/studies", {"limit": "1"}))
            except NotFoundError:
                raise UpstreamError("there is no search for studies at this URL") from None
            await self.store.link.detected()
            has_wildcards = await abilities.matches() and await abilities.wildcards()
        report("ok", "Connection", f"the PACS answered in {took}.")
        if (url := str(settings.source).lower()).startswith("https"):
            report("ok", "TLS", "its certificate is trusted.")
        elif not is_private_channel(url):
            report("note", "TLS", "it is not used, so images cross the network in the clear.")
        sent = settings.upstream_token or settings.upstream_user or settings.upstream_token_url
        outcome = "they were accepted." if sent or "@" in url else "none are needed."
        report("ok", "Credentials", outcome)
        if self._client.is_indexer:
            report("ok", "Indexer", "it is a Sinclair on a folder, and its index is used.")
        elif not has_wildcards:
            text = "the PACS matches no wildcards, so Sinclair reads its list and matches."
            report("note", "Search", text)
