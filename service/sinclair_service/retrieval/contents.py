"""One part of a retrieval's reply, and its bytes in pieces, so that memory does not grow."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from urllib.parse import quote

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.pool.pool import Pool
from sinclair_engine.retrieve.jobs import FrameBytesJob
from sinclair_engine.retrieve.offers import DECODED, Offer
from sinclair_engine.retrieve.results import FileLayout
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.sources.interface import Located
from sinclair_service.sources.reply_spool import PIECE, Body, Outbox
from sinclair_service.web.parts import Part, PartHead


def head_of(path: str, offer: Offer, length: int, warnings: Warnings) -> PartHead:
    return PartHead(str(offer), f"/dicomweb{quote(path)}", length, warnings)


def part_of(
    path: str, offer: Offer, pieces: AsyncGenerator[bytes], length: int, warnings: Warnings
) -> Part:
    return Part(head_of(path, offer, length, warnings), pieces, warnings)


def of_body(path: str, offer: Offer, body: Body, warnings: Warnings = ()) -> Part:
    return part_of(path, offer, body.pieces(), body.length, warnings)


def laid_out(
    located: Located, layout: FileLayout, pool: Pool, outbox: Outbox
) -> AsyncGenerator[bytes]:
    head, tail = outbox.keep(layout.head), outbox.keep(layout.tail)
    span, numbers, pixels = layout.span, range(1, layout.frames + 1), layout.pixels

    async def decode(number: int) -> Body:
        job = FrameBytesJob(located.file, number, DECODED, pixels)
        return outbox.keep(bytes((await pool.run(job, Urgency.BULK)).body))

    async def pieces() -> AsyncGenerator[bytes]:
        """Holding `located` keeps its file."""
        async for piece in head.pieces():
            yield piece
        for start in span[::PIECE]:
            yield await outbox.spool.read(located.file, start, min(PIECE, span.stop - start))
        async with aclosing(ordered_map(numbers, decode, pool.size)) as bodies:
            async for body in bodies:
                async for piece in body.pieces():
                    yield piece
        async for piece in tail.pieces():
            yield piece

    return pieces()
