"""An indexer's catalogue, passed on as it is. Any other upstream is asked by DICOMweb."""

from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing

from sinclair_engine.coded_warning import Warnings
from sinclair_service.sources.dicom_json import tag_of
from sinclair_service.sources.interface import Address, Found, Level, Listed
from sinclair_service.sources.upstream.catalogue import UpstreamCatalogue
from sinclair_service.sources.upstream.client import Client
from sinclair_service.sources.upstream.indexer.link import parsed
from sinclair_service.sources.upstream.indexer.store import IndexerStore
from sinclair_service.sources.upstream.root import checked


class IndexerCatalogue(UpstreamCatalogue):
    def __init__(self, client: Client, store: IndexerStore, trusted_seconds: float) -> None:
        super().__init__(client, store, trusted_seconds)
        self._link, self._entries = store.link, store.entries

    async def instances(self, within: Address) -> list[Listed]:
        if not await self._link.detected():
            return await super().instances(within)
        listed: list[Listed] = []
        async for line in self._link.lines(f"{checked(within).path}/index/instances", {}):
            listed += (Listed.of(within, values, version) for values, version in await parsed(line))
        self._entries.forget_replaced(listed)
        return listed

    async def damaged(self, within: Address) -> list[Address]:
        if not await self._link.detected():
            return await super().damaged(within)
        addresses, _ = await self._link.json(f"{checked(within).path}/index/damaged")
        return [Address(*uids) for uids in addresses]

    async def search(self, level: Level, within: Address, query: Mapping[str, str]) -> Found:
        if not await self._link.detected():
            return await super().search(level, within, query)
        matches, warnings = await self._link.json(f"{checked(within).path}/{level}", query)
        for match in matches:
            match.pop(tag_of("RetrieveURL"), None)  # a reader cannot reach the indexer
        return Found(matches, warnings)

    async def metadata(
        self, within: Address, root: str = ""
    ) -> AsyncGenerator[tuple[bytes, Warnings]]:
        detected = await self._link.detected()
        pieces = self._indexed_metadata if detected else super().metadata
        async with aclosing(pieces(checked(within), root)) as described:
            async for piece in described:
                yield piece

    async def _indexed_metadata(
        self, within: Address, root: str
    ) -> AsyncGenerator[tuple[bytes, Warnings]]:
        """A study comes series by series, so that no one fetch grows with it."""
        parts = [within]
        if not within.series:
            parts = [Address(*entry.address[:2]) for entry in await self.instances(within)]
        for part in dict.fromkeys(parts):
            lines = self._link.lines(f"{part.path}/index/metadata", {"root": root})
            async with aclosing(lines):
                async for line in lines:
                    yield line, ()
