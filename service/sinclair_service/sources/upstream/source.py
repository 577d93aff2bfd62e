"""The upstream as a `Source`."""

import asyncio
import json
from collections.abc import AsyncGenerator, Iterator, Mapping
from time import monotonic

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from sinclair_engine.dicom.condition import Condition, condition_of_syntax
from sinclair_engine.errors import NotFoundError
from sinclair_service.errors import UpstreamError, UpstreamRefusalError
from sinclair_service.settings import Settings
from sinclair_service.sources.dicom_json import tag_of, text
from sinclair_service.sources.interface import Address, Found, Level, Listed, Located, Model, Source
from sinclair_service.sources.links import relinked
from sinclair_service.sources.reading_order import LISTED_KEYWORDS, in_reading_order
from sinclair_service.sources.remote.listing import Lister
from sinclair_service.sources.spool import Spool
from sinclair_service.sources.upstream.client import NOTHING, Client
from sinclair_service.sources.upstream.paging import Pager
from sinclair_service.sources.upstream.root import UID, checked
from sinclair_service.sources.upstream.search import Searcher
from sinclair_service.sources.upstream.store import Fetcher


class UpstreamSource(Source):
    """It is always ready: replicas share the upstream, so its failure takes none out of service."""

    def __init__(self, settings: Settings, spool: Spool) -> None:
        self.client, self._trusted_seconds = Client(settings), settings.revalidate_seconds
        self.fetcher, pager = Fetcher(self.client, spool, settings), Pager(self.client)
        self.catalogue = self.store = self
        self._lister = Lister(self.client, pager, self._trusted_seconds)
        self.searcher = Searcher(self.client, pager, self._lister, self._trusted_seconds)

    @property
    def revision(self) -> object:
        return monotonic() // self._trusted_seconds if self._trusted_seconds else object()

    def trusted_for(self, seconds: float) -> float:
        return self._trusted_seconds

    def metrics(self) -> Iterator[Metric]:
        fetches = CounterMetricFamily("sinclair_upstream_requests", "Fetches", labels=["outcome"])
        for outcome, count in self.client.outcomes.items():
            fetches.add_metric([outcome], count)
        yield fetches
        yield CounterMetricFamily(
            "sinclair_upstream_seconds", "Time in fetches", self.client.seconds
        )
        spooled = self.fetcher.downloads.nbytes
        yield GaugeMetricFamily("sinclair_upstream_cache_bytes", "Fetched files", spooled)

    async def run(self) -> None:
        try:
            await asyncio.Future()
        finally:
            await self.client.close()

    async def locate(self, address: Address, frame: int) -> Located:
        return await self.fetcher.locate(checked(address), frame)

    async def file(self, address: Address) -> Located:
        return await self.fetcher.file(checked(address))

    async def frames(self, address: Address) -> int:
        return await self.fetcher.frames(checked(address))

    async def instances(self, within: Address) -> list[Listed]:
        models = await self._lister.instances(checked(within), list(map(tag_of, LISTED_KEYWORDS)))
        listed = [{keyword: text(m, keyword) for keyword in LISTED_KEYWORDS} for m in models]
        if not listed:
            raise NotFoundError(NOTHING)
        if not all(
            UID.fullmatch(values[keyword]) for values in listed for keyword in LISTED_KEYWORDS[:2]
        ):
            raise UpstreamError("the upstream lists an instance with a malformed UID")
        return [_with_condition(Listed.of(within, values)) for values in in_reading_order(listed)]

    async def damaged(self, within: Address) -> list[Address]:
        return []  # a PACS takes in no file that it cannot parse

    async def search(self, level: Level, within: Address, query: Mapping[str, str]) -> Found:
        return await self.searcher.search(level, within, query)

    async def metadata(self, within: Address, root: str = "") -> AsyncGenerator[bytes]:
        async for model in self._metadata(checked(within)):
            yield json.dumps(relinked(model, root, within) if root else model).encode()

    async def _metadata(self, within: Address) -> AsyncGenerator[Model]:
        """Not every server describes a whole study, or a single instance."""
        if within.instance:
            model = await self.fetcher.describer.model(within)
            yield (await self.searcher.with_stored_names([model], within))[0]
            return
        try:
            models, _ = await self.client.models(f"{within.path}/metadata")
        except (NotFoundError, UpstreamRefusalError):
            if within.series or not (series := await self._lister.series(within, ())):
                raise
            for entry in series:
                address = checked(Address(within.study, text(entry, "SeriesInstanceUID")))
                async for model in self._metadata(address):
                    yield model
            return
        if not (models := [m for m in models if text(m, "StudyInstanceUID") in ("", within.study)]):
            raise NotFoundError(NOTHING)
        for model in await self.searcher.with_stored_names(models, within):
            yield model


def _with_condition(entry: Listed) -> Listed:
    """Only video is YBR_PARTIAL_420 (PS3.3 C.7.6.3.1.2). Orthanc names no transfer syntax."""
    if not entry.syntax and entry.values["PhotometricInterpretation"] == "YBR_PARTIAL_420":
        return entry.known_as(Condition.VIDEO)
    condition = condition_of_syntax(entry.syntax)
    return entry if condition is Condition.SOUND else entry.known_as(condition)
