"""One part of a retrieval's reply, and its bytes in pieces, so that memory does not grow."""

import os
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from functools import partial
from urllib.parse import quote

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.errors import SourceChangedError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.jobs.origin import SourceFile, file_version
from sinclair_engine.pool.pool import Pool
from sinclair_engine.retrieve.jobs import FrameBytesJob
from sinclair_engine.retrieve.offers import DECODED, Offer
from sinclair_engine.retrieve.results import FileLayout
from sinclair_service.concurrency.daemon_threads import DaemonThreads
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.sources.interface import Located
from sinclair_service.web.parts import Part, in_one_piece

_PIECE = 1 << 20


def part_of(
    path: str, offer: Offer, pieces: AsyncGenerator[bytes], length: int, warnings: Warnings
) -> Part:
    return Part(str(offer), f"/dicomweb{quote(path)}", pieces, length, warnings, warnings)


def of_bytes(path: str, offer: Offer, body: bytes, warnings: Warnings = ()) -> Part:
    return part_of(path, offer, in_one_piece(body), len(body), warnings)


async def laid_out(
    located: Located, layout: FileLayout, pool: Pool, readers: DaemonThreads
) -> AsyncGenerator[bytes]:
    """Holding `located` keeps its file."""
    file = located.file

    async def decode(number: int) -> bytes:
        job = FrameBytesJob(file, number, DECODED, layout.pixels)
        return bytes((await pool.run(job, Urgency.BULK)).body)

    if layout.head:
        yield layout.head
    for start in layout.span[::_PIECE]:
        yield await readers.run(partial(_read, file, start, min(_PIECE, layout.span.stop - start)))
    async with aclosing(ordered_map(range(1, layout.frames + 1), decode, pool.size)) as bodies:
        async for body in bodies:
            yield body
    if layout.tail:
        yield layout.tail


def _read(file: SourceFile, start: int, length: int) -> bytes:
    with suppress(OSError), open(file.path, "rb", buffering=0) as stream:  # noqa: PTH123
        data = os.pread(stream.fileno(), length, start)
        if len(data) == length and file_version(os.fstat(stream.fileno())) == file.version:
            return data
    raise SourceChangedError("the file changed while it was sent; try again")
