"""The folder as a `Catalogue`, which answers from its index."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping
from contextlib import aclosing
from typing import TypeVar

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.dicom.json_writer import ItemRun
from sinclair_engine.errors import NotFoundError
from sinclair_engine.metadata.jobs import ItemRunJob, MetadataJob
from sinclair_engine.pool.pool import Pool
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.sources.folder.index import VERSION, Index
from sinclair_service.sources.folder.index_keeper import LAST_KNOWN, IndexKeeper
from sinclair_service.sources.folder.search import search
from sinclair_service.sources.folder.store import NO_INSTANCE, FolderStore
from sinclair_service.sources.interface import Address, Found, Level, Listed
from sinclair_service.sources.links import bulk_root
from sinclair_service.sources.reading_order import in_reading_order

Result = TypeVar("Result")
_BATCH = 16


class FolderCatalogue:
    def __init__(self, keeper: IndexKeeper, store: FolderStore, pool: Pool) -> None:
        self._keeper, self._store, self._pool = keeper, store, pool

    @property
    def revision(self) -> object:
        return self._keeper.index.revision

    async def frames(self, address: Address) -> int:
        return (await self._store.current(address)).frames

    async def instances(self, within: Address) -> list[Listed]:
        listed = await self._list(lambda index: in_reading_order(index.instances(within)))
        if not listed:
            raise NotFoundError(NO_INSTANCE)
        return [Listed.of(within, values, values[VERSION]) for values in listed]

    async def damaged(self, within: Address) -> list[Address]:
        return await self._list(lambda index: index.damaged(within))

    async def search(self, level: Level, within: Address, query: Mapping[str, str]) -> Found:
        reachable = self._keeper.reachable
        found = await self._list(lambda index: search(index, level, within, query, reachable))
        if self._keeper.reachable:
            return found
        return found._replace(warnings=(*found.warnings, LAST_KNOWN))

    async def metadata(
        self, within: Address, root: str = ""
    ) -> AsyncGenerator[tuple[bytes, Warnings]]:
        async def read(batch: list[Address]) -> list[bytes | ItemRun]:
            files = [((await self._store.current(a)).file, bulk_root(root, a)) for a in batch]
            return await self._pool.run(MetadataJob(tuple(files)))

        async def write(piece: bytes | ItemRun) -> bytes:
            return piece if isinstance(piece, bytes) else await self._pool.run(ItemRunJob(piece))

        listed = [Listed(within, {})] if within.instance else await self.instances(within)
        async with aclosing(ordered_map(_batches(listed), read, 2 * self._pool.size)) as batches:
            async for pieces in batches:
                async with aclosing(ordered_map(pieces, write, self._pool.size)) as texts:
                    async for text in texts:
                        yield text, ()

    async def _list(self, read: Callable[[Index], Result]) -> Result:
        if not self._keeper.whole:
            raise self._keeper.not_whole_error()
        with self._keeper.healing():
            return await asyncio.to_thread(read, self._keeper.index)


def _batches(listed: list[Listed]) -> Iterator[list[Address]]:
    """A job for each slice would cost more than reading it. A header grows with its frames."""
    batch: list[Address] = []
    for entry in listed:
        batch.append(entry.address)
        if entry.frames > 1 or len(batch) == _BATCH:
            yield batch
            batch = []
    if batch:
        yield batch
