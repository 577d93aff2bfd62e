"""Gets one instance's file, frames and bulk data."""

from collections.abc import AsyncGenerator, Iterable
from contextlib import aclosing, suppress

from sinclair_engine.errors import NotFoundError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.pool.pool import Pool
from sinclair_engine.retrieve.jobs import AllBulkDataJob, BulkValueJob, FileLayoutJob, FrameBytesJob
from sinclair_engine.retrieve.offers import ANY_TYPE, DECODED, DICOM, EXPLICIT, Offer, Preferences
from sinclair_engine.retrieve.results import BulkValues, FileLayout, Retrieved
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.retrieval.contents import Content, by_layout, of_bytes
from sinclair_service.sources.interface import Address, Located, Source

Contents = AsyncGenerator[Content]


class Retriever:
    """What can refuse does so when it is awaited. The parts are then made as they are read."""

    def __init__(self, source: Source, pool: Pool) -> None:
        self._source, self._pool = source, pool

    async def file(self, address: Address, located: Located, preferences: Preferences) -> Content:
        layout = await self._layout(located, preferences)
        return by_layout(address.path, Offer(DICOM, layout.syntax), located, layout, self._pool)

    async def frame(
        self, address: Address, number: int, preferences: Preferences, urgency: Urgency
    ) -> Retrieved:
        located = await self._source.store.locate(address, number)
        frame: Retrieved = await self._pool.run(
            FrameBytesJob(located.origin, number, preferences), urgency
        )
        return frame

    async def frames(
        self, address: Address, numbers: Iterable[int], preferences: Preferences
    ) -> Contents:
        async def one(number: int) -> Content:
            frame = await self.frame(address, number, preferences, Urgency.BULK)
            path = f"{address.path}/frames/{number}"
            return of_bytes(path, frame.offer, frame.body, frame.warnings)

        async with aclosing(ordered_map(numbers, one, self._pool.size)) as contents:
            async for content in contents:
                yield content

    async def pixel_data(self, address: Address, preferences: Preferences, tag: str) -> Contents:
        """Uncompressed, it is one part. Compressed, each frame is a part (PS3.18 8.7.3.3.2)."""
        first = await self.frame(address, 1, preferences, Urgency.BULK)
        if first.offer.syntax != EXPLICIT:
            return self.frames(
                address, range(1, await self._source.catalogue.frames(address) + 1), preferences
            )
        located = await self._source.store.file(address)
        layout = await self._layout(located, (Offer(ANY_TYPE, ""),), anew=True)
        path, pixels = f"{address.path}/bulkdata/{tag}", layout._replace(head=b"", tail=b"")
        content = by_layout(path, first.offer, located, pixels, self._pool)
        return in_turn([content._replace(warnings=first.warnings)])

    async def bulk(self, address: Address, path: str) -> Contents:
        located = await self._header(address)
        value = await self._pool.run(BulkValueJob(located.origin, path))
        return in_turn([of_bytes(f"{address.path}/bulkdata/{path}", DECODED[0], value)])

    async def all_bulk(
        self, address: Address, preferences: Preferences, only_pixels: bool
    ) -> Contents:
        """PS3.18 10.4.3.3.5 and 10.4.3.3.6."""
        located = await self._header(address)
        found: BulkValues = await self._pool.run(AllBulkDataJob(located.origin))
        others = [
            of_bytes(f"{address.path}/bulkdata/{path}", DECODED[0], value)
            for path, value in found.values.items()
            if not only_pixels
        ]
        if not found.pixel_tag:
            return in_turn(others)
        return in_turn(others, then=await self.pixel_data(address, preferences, found.pixel_tag))

    async def _header(self, address: Address) -> Located:
        with suppress(NotFoundError, UpstreamRefusalError):  # a static upstream has only frames
            return await self._source.store.file(address)
        return await self._source.store.locate(address, 1)

    async def _layout(
        self, located: Located, preferences: Preferences, anew: bool = False
    ) -> FileLayout:
        assert isinstance(located.origin, SourceFile)
        layout: FileLayout = await self._pool.run(FileLayoutJob(located.origin, preferences, anew))
        return layout


async def in_turn(contents: Iterable[Content], then: Contents | None = None) -> Contents:
    for content in contents:
        yield content
    if then:
        async with aclosing(then):
            async for content in then:
                yield content
