"""The folder as a `Catalogue`, which answers from its index."""

import sqlite3
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping
from contextlib import aclosing
from functools import partial
from typing import TypeVar

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.dicom.json_writer import ItemRun
from sinclair_engine.errors import NotFoundError
from sinclair_engine.metadata.jobs import ItemRunJob, MetadataJob
from sinclair_engine.pool.pool import Pool
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.sources.folder import listings
from sinclair_service.sources.folder.index_keeper import LAST_KNOWN, IndexKeeper
from sinclair_service.sources.folder.search import FolderPage, search
from sinclair_service.sources.folder.store import NO_INSTANCE, FolderStore
from sinclair_service.sources.folder.updater import Updater
from sinclair_service.sources.interface import Address, Level, Listed
from sinclair_service.sources.links import bulk_root
from sinclair_service.sources.reading_order import in_reading_order

Result = TypeVar("Result")
_BATCH = 16
_BEHIND = CodedWarning(
    "index-behind", "the folder's index cannot be updated now, so recent changes may be missing"
)


class FolderCatalogue:
    def __init__(
        self, keeper: IndexKeeper, updater: Updater, store: FolderStore, pool: Pool
    ) -> None:
        self._keeper, self._updater, self._store, self._pool = keeper, updater, store, pool

    def revision(self, within: Address) -> object:
        return self._keeper.index.revisions.of(within)

    async def frames(self, address: Address) -> int:
        return (await self._store.current(address)).frames

    async def instances(self, within: Address) -> list[Listed]:
        def read(database: sqlite3.Connection) -> list[Listed]:
            ordered = in_reading_order(listings.instances(database, within))
            return [Listed.of(within, values, values[listings.VERSION]) for values in ordered]

        if not (listed := await self._read(read)):
            raise NotFoundError(NO_INSTANCE)
        return listed

    async def damaged(self, within: Address) -> list[Address]:
        return await self._read(partial(listings.damaged, within=within))

    async def search(self, level: Level, within: Address, query: Mapping[str, str]) -> FolderPage:
        read = partial(
            search, level=level, within=within, query=query, reachable=self._keeper.reachable
        )
        found = await self._read(read, is_open_ended=not within.study)
        if not self._keeper.reachable:
            return found._replace(warnings=(*found.warnings, LAST_KNOWN))
        if self._updater.is_put_off:
            return found._replace(warnings=(*found.warnings, _BEHIND))
        return found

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

    async def _read(
        self, read: Callable[[sqlite3.Connection], Result], is_open_ended: bool = False
    ) -> Result:
        """Work that is not confined to one study `is_open_ended`."""
        keeper, index = self._keeper, self._keeper.index
        if not keeper.whole:
            raise keeper.not_whole_error()

        def connected() -> Result:
            with index.connect() as database:
                return read(database)

        run = keeper.threads.search if is_open_ended else keeper.threads.listings.run
        with keeper.healing():
            return await run(connected)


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
