"""Gets files, frames and bulk data in pieces, so that memory does not grow with their size."""

import asyncio
import os
from collections.abc import AsyncGenerator, Iterable
from contextlib import aclosing, suppress
from typing import NamedTuple

from sinclair_engine.errors import NotFoundError, SourceChangedError
from sinclair_engine.pool.jobs import BulkJob, FrameBytesJob, PlanJob, SourceFile, file_version
from sinclair_engine.pool.pool import Pool
from sinclair_engine.pool.queues import Urgency
from sinclair_engine.retrieve.offers import (
    ANY_TYPE,
    DECODED,
    DICOM,
    EXPLICIT,
    Form,
    Wishes,
    file_syntax,
)
from sinclair_engine.retrieve.results import Plan, Retrieved
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.sources.interface import Address, Listed, Located, Source

_PIECE = 1 << 20


class Content(NamedTuple):
    """One part of a reply."""

    path: str
    form: Form
    pieces: AsyncGenerator[bytes]
    warnings: tuple[str, ...] = ()


class Retriever:
    def __init__(self, source: Source, pool: Pool) -> None:
        self._source, self._pool = source, pool

    async def files(self, within: Address, wishes: Wishes) -> AsyncGenerator[Content]:
        listed = [Listed(within, {})] if within.instance else await self._source.instances(within)
        for stored in {own.values.get("AvailableTransferSyntaxUID") for own in listed}:
            if stored:  # so that a refusal comes before the first byte
                file_syntax(wishes, stored)

        async def prepare(own: Listed) -> Content:
            located, plan = await self._plan(own.address, wishes)
            return Content(own.address.path, Form(DICOM, plan.syntax), self._pieces(located, plan))

        async with aclosing(ordered_map(listed, prepare, 2 * self._pool.size)) as contents:
            async for content in contents:
                yield content

    async def frame(
        self, address: Address, number: int, wishes: Wishes, urgency: Urgency
    ) -> Retrieved:
        located = await self._source.locate(address, number)
        frame: Retrieved = await self._pool.run(
            FrameBytesJob(located.origin, number, wishes), urgency
        )
        return frame

    async def frames(
        self, address: Address, numbers: Iterable[int], wishes: Wishes
    ) -> AsyncGenerator[Content]:
        async def one(number: int) -> Content:
            frame = await self.frame(address, number, wishes, Urgency.BULK)
            path = f"{address.path}/frames/{number}"
            return Content(path, frame.form, _once(frame.body), frame.warnings)

        async with aclosing(ordered_map(numbers, one, self._pool.size)) as contents:
            async for content in contents:
                yield content

    async def pixel_data(self, address: Address, wishes: Wishes) -> AsyncGenerator[Content]:
        """Uncompressed, it is one part. Compressed, each frame is a part (PS3.18 8.7.3.3.2)."""
        first = await self.frame(address, 1, wishes, Urgency.BULK)
        if first.form.syntax != EXPLICIT:
            numbers = range(1, await self._source.frames(address) + 1)
            async with aclosing(self.frames(address, numbers, wishes)) as contents:
                async for content in contents:
                    yield content
            return
        located, plan = await self._plan(address, (Form(ANY_TYPE, ""),), anew=True)
        pieces = self._pieces(located, plan._replace(head=b"", tail=b""))
        yield Content(f"{address.path}/bulkdata/7FE00010", first.form, pieces, first.warnings)

    async def bulk(self, address: Address, path: str) -> AsyncGenerator[Content]:
        located = None
        with suppress(NotFoundError, UpstreamRefusalError):  # a static upstream has only frames
            located = await self._source.file(address)
        located = located or await self._source.locate(address, 1)
        value = await self._pool.run(BulkJob(located.origin, path))
        yield Content(f"{address.path}/bulkdata/{path}", DECODED[0], _once(value))

    async def _plan(
        self, address: Address, wishes: Wishes, anew: bool = False
    ) -> tuple[Located, Plan]:
        located = await self._source.file(address)
        assert isinstance(located.origin, SourceFile)
        return located, await self._pool.run(PlanJob(located.origin, wishes, anew), Urgency.BULK)

    async def _pieces(self, located: Located, plan: Plan) -> AsyncGenerator[bytes]:
        """Holding `located` keeps its file."""
        file = located.origin
        assert isinstance(file, SourceFile)

        async def decode(number: int) -> bytes:
            job = FrameBytesJob(file, number, DECODED, plan.pixels)
            return bytes((await self._pool.run(job, Urgency.BULK)).body)

        if plan.head:
            yield plan.head
        for start in plan.span[::_PIECE]:
            yield await asyncio.to_thread(_read, file, start, min(_PIECE, plan.span.stop - start))
        async with aclosing(ordered_map(range(1, plan.frames + 1), decode, self._pool.size)) as own:
            async for body in own:
                yield body
        if plan.tail:
            yield plan.tail


def _read(file: SourceFile, start: int, length: int) -> bytes:
    with suppress(OSError), open(file.path, "rb", buffering=0) as stream:  # noqa: PTH123
        data = os.pread(stream.fileno(), length, start)
        if len(data) == length and file_version(os.fstat(stream.fileno())) == file.version:
            return data
    raise SourceChangedError("the file changed while it was sent; try again")


async def _once(body: bytes) -> AsyncGenerator[bytes]:
    yield body
