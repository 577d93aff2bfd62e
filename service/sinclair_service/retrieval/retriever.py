"""Gets one instance's file, frames and bulk data."""

from collections.abc import Iterable
from contextlib import aclosing, suppress

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.errors import NotFoundError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.retrieve.jobs import AllBulkDataJob, BulkValueJob, FileLayoutJob, FrameBytesJob
from sinclair_engine.retrieve.offers import ANY_TYPE, DECODED, DICOM, EXPLICIT, Offer, Preferences
from sinclair_engine.retrieve.results import Retrieved
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.retrieval.contents import laid_out, of_body, part_of
from sinclair_service.sources.interface import Address, Located
from sinclair_service.web.context import RequestContext
from sinclair_service.web.parts import Part, Parts


class Retriever:
    """What can refuse does so when it is awaited. The parts are then made as they are read."""

    def __init__(self, request: RequestContext) -> None:
        self._source, self._pool = request.service.source, request.service.pool
        self._outbox = request.outbox

    async def file(
        self, address: Address, located: Located, preferences: Preferences, warnings: Warnings = ()
    ) -> Part:
        layout = await self._pool.run(FileLayoutJob(located.file, preferences))
        pieces = laid_out(located, layout, self._pool, self._outbox)
        return part_of(address.path, Offer(DICOM, layout.syntax), pieces, layout.length, warnings)

    async def frame(
        self, address: Address, number: int, preferences: Preferences, urgency: Urgency
    ) -> Retrieved:
        located = await self._source.store.locate(address, number)
        return await self._pool.run(FrameBytesJob(located.origin, number, preferences), urgency)

    def frames(self, address: Address, numbers: Iterable[int], preferences: Preferences) -> Parts:
        async def one(number: int) -> Part:
            frame = await self.frame(address, number, preferences, Urgency.BULK)
            path = f"{address.path}/frames/{number}"
            return of_body(path, frame.offer, self._outbox.keep(frame.body), frame.warnings)

        return ordered_map(numbers, one, self._pool.size)

    async def pixel_data(self, address: Address, preferences: Preferences, tag: str) -> Parts:
        """Uncompressed, it is one part. Compressed, each frame is a part (PS3.18 8.7.3.3.2)."""
        first = await self.frame(address, 1, preferences, Urgency.BULK)
        if first.offer.syntax != EXPLICIT:
            return self.frames(
                address, range(1, await self._source.catalogue.frames(address) + 1), preferences
            )
        located = await self._source.store.file(address)
        layout = await self._pool.run(FileLayoutJob(located.file, (Offer(ANY_TYPE, ""),), True))
        path, pixels = f"{address.path}/bulkdata/{tag}", layout._replace(head=b"", tail=b"")
        pieces = laid_out(located, pixels, self._pool, self._outbox)
        return in_turn([part_of(path, first.offer, pieces, pixels.length, first.warnings)])

    async def bulk(self, address: Address, path: str) -> Parts:
        located = await self._header(address)
        value = await self._pool.run(BulkValueJob(located.origin, path))
        return in_turn(
            [of_body(f"{address.path}/bulkdata/{path}", DECODED[0], self._outbox.keep(value))]
        )

    async def all_bulk(
        self, address: Address, preferences: Preferences, only_pixels: bool
    ) -> Parts:
        """PS3.18 10.4.3.3.5 and 10.4.3.3.6."""
        located = await self._header(address)
        found = await self._pool.run(AllBulkDataJob(located.origin))
        others = [
            of_body(f"{address.path}/bulkdata/{path}", DECODED[0], self._outbox.keep(value))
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


async def in_turn(parts: Iterable[Part], then: Parts | None = None) -> Parts:
    for part in parts:
        yield part
    if then:
        async with aclosing(then):
            async for part in then:
                yield part
