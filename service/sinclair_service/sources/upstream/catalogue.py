"""The upstream as a `Catalogue`."""

import asyncio
from collections.abc import AsyncGenerator, Iterator, Mapping
from functools import partial
from time import monotonic

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.dicom.condition import Condition, condition_of_syntax
from sinclair_engine.dicom.json_reader import PER_FRAME
from sinclair_engine.errors import NotFoundError
from sinclair_service.errors import UpstreamError, UpstreamRefusalError
from sinclair_service.sources.dicom_json import address_in, lies_within, tag_of, text
from sinclair_service.sources.interface import Address, Found, Level, Listed, Model
from sinclair_service.sources.links import bulk_root, relinked, with_links_under
from sinclair_service.sources.reading_order import LISTED_KEYWORDS, in_reading_order
from sinclair_service.sources.remote.garbled_text import garbled_in_metadata
from sinclair_service.sources.remote.listing import Lister
from sinclair_service.sources.remote.sampler import Sampler
from sinclair_service.sources.upstream.client import NOTHING, Client
from sinclair_service.sources.upstream.long_metadata import frame_groups, json_pieces
from sinclair_service.sources.upstream.paging import Pager
from sinclair_service.sources.upstream.queries import Queries
from sinclair_service.sources.upstream.root import UID, checked
from sinclair_service.sources.upstream.search import Searcher
from sinclair_service.sources.upstream.store import UpstreamStore


class UpstreamCatalogue:
    def __init__(self, client: Client, store: UpstreamStore, trusted_seconds: float) -> None:
        self._store, self._trusted_seconds, pager = store, trusted_seconds, Pager(client)
        self._pacs = pacs = Queries(client, pager, store.describer)
        self._lister, self._sampler = Lister(pacs, trusted_seconds), Sampler(pacs, trusted_seconds)
        self.searcher = Searcher(client, pager, self._lister, self._sampler, trusted_seconds)

    def revision(self, within: Address) -> object:
        return monotonic() // self._trusted_seconds if self._trusted_seconds else object()

    async def frames(self, address: Address) -> int:
        return await self._store.frames(address)

    async def instances(self, within: Address) -> list[Listed]:
        models = await self._lister.instances(checked(within), list(map(tag_of, LISTED_KEYWORDS)))
        listed = [{keyword: text(m, keyword) for keyword in LISTED_KEYWORDS} for m in models]
        if not listed:
            raise NotFoundError(NOTHING)
        entries = [Listed.of(within, values) for values in in_reading_order(listed)]
        if not all(UID.fullmatch(uid) for entry in entries for uid in entry.address):
            raise UpstreamError("the upstream lists an instance with a malformed UID")
        return list(map(_with_condition, entries))

    async def damaged(self, within: Address) -> list[Address]:
        return []  # a PACS takes in no file that it cannot parse

    async def search(self, level: Level, within: Address, query: Mapping[str, str]) -> Found:
        return await self.searcher.search(level, within, query)

    async def metadata(
        self, within: Address, root: str = ""
    ) -> AsyncGenerator[tuple[bytes, Warnings]]:
        async for part, models in self._metadata(checked(within)):
            found = await self._sampler.with_stored_text(models, part, garbled_in_metadata)
            for model in found.matches:
                relink = partial(_relinked_group, bulk_root(root, address_in(model, within)))
                pieces = (
                    json_pieces(relinked(model, root, within), relink)
                    if root
                    else json_pieces(model)
                )
                is_long = frame_groups(model) is not None
                while piece := await _next(pieces, is_long):
                    yield piece, found.warnings

    async def _metadata(self, within: Address) -> AsyncGenerator[tuple[Address, list[Model]]]:
        """Not every server describes a whole study, so one may come series by series."""
        if within.instance:
            yield within, [await self._pacs.attributes(within)]
            return
        try:
            models = await self._pacs.metadata(within)
        except (NotFoundError, UpstreamRefusalError):
            if within.series or not (series := await self._lister.series(within, ())):
                raise
            for entry in series:
                address = checked(Address(within.study, text(entry, "SeriesInstanceUID")))
                async for described in self._metadata(address):
                    yield described
            return
        if not (models := [m for m in models if lies_within(m, Address(within.study))]):
            raise NotFoundError(NOTHING)
        yield within, models


async def _next(pieces: Iterator[bytes], in_a_thread: bool) -> bytes:
    return await asyncio.to_thread(next, pieces, b"") if in_a_thread else next(pieces, b"")


def _relinked_group(start: str, group: Model, index: int) -> Model:
    return with_links_under(group, f"{start}{PER_FRAME}.{index}.")


def _with_condition(entry: Listed) -> Listed:
    """Only video is YBR_PARTIAL_420 (PS3.3 C.7.6.3.1.2). Orthanc names no transfer syntax."""
    if not entry.syntax and entry.values["PhotometricInterpretation"] == "YBR_PARTIAL_420":
        return entry.known_as(Condition.VIDEO)
    condition = condition_of_syntax(entry.syntax)
    return entry if condition is Condition.SOUND else entry.known_as(condition)
