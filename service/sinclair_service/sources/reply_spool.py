"""Holds what has been made for a client until it is read, so that a slow one takes no memory.

A body counts against the memory budget at first. If it has to wait, it moves to the spool.
"""

import asyncio
import os
from collections.abc import AsyncGenerator
from contextlib import ExitStack, suppress
from functools import partial
from time import monotonic

from sinclair_engine.errors import BusyError, SourceChangedError
from sinclair_engine.jobs.origin import SourceFile, file_version
from sinclair_engine.pool.budget import Budget
from sinclair_service.concurrency.daemon_threads import DaemonThreads
from sinclair_service.sources.spool import Spool, Write

PIECE = 256 << 10
"""So much of a reply is handed to its connection at a time."""

_ALWAYS_IN_MEMORY, _MAX_IN_MEMORY, _PATIENCE_SECONDS = 32 << 10, 48 << 20, 0.5


class ReplySpool:
    def __init__(self, spool: Spool, budget: Budget, capacity: int) -> None:
        self.spool, self.budget, self._capacity = spool, budget, capacity
        self._held: dict[Outbox, int] = {}
        self._threads = DaemonThreads(8)  # a share that hangs must not take the loop's threads

    @property
    def nbytes(self) -> int:
        return sum(self._held.values())

    def reserve(self, outbox: "Outbox", nbytes: int) -> bool:
        """To make room, it gives up the replies that have gone unread for the longest."""
        if self._held.get(outbox, 0) + nbytes > self._capacity:
            return False
        for other in sorted({outbox, *self._held}, key=lambda other: other.last_read):
            if self.nbytes + nbytes <= self._capacity:
                break
            other.close()
            if other is outbox:
                return False
        self._held[outbox] = self._held.get(outbox, 0) + nbytes
        return True

    def release(self, outbox: "Outbox", nbytes: int) -> None:
        if left := self._held.pop(outbox) - nbytes:
            self._held[outbox] = left

    async def read(self, file: SourceFile, start: int, length: int) -> bytes:
        """The file is opened for each piece, so that no descriptor waits for a client."""
        return await self._threads.run(partial(_read, file, start, length))


class Outbox:
    """The bodies of one reply."""

    def __init__(self, spool: ReplySpool) -> None:
        self.spool, self.last_read = spool, monotonic()
        self.bodies: set[Body] = set()

    def keep(self, data: bytes) -> "Body":
        """Hold on to the result, and to nothing else that refers to `data`."""
        return Body(self, data)

    def close(self) -> None:
        for body in list(self.bodies):
            body.close()


class Body:
    """It can be read once."""

    def __init__(self, outbox: Outbox, data: bytes) -> None:
        self._outbox, self.length = outbox, len(data)
        self._content: bytes | SourceFile | None = data
        if self.length > _ALWAYS_IN_MEMORY:
            budget, loop = outbox.spool.budget, asyncio.get_running_loop()
            delay = 0 if budget.in_replies > _MAX_IN_MEMORY else _PATIENCE_SECONDS
            self._in_memory, self._in_spool = ExitStack(), ExitStack()
            self._in_memory.enter_context(budget.holding(self.length))
            self._in_memory.callback(loop.call_later(delay, self._start_moving).cancel)
            outbox.bodies.add(self)

    async def pieces(self) -> AsyncGenerator[bytes]:
        for start in range(0, self.length, PIECE):
            yield await self._read(start, min(PIECE, self.length - start))
        self.close()

    async def whole(self) -> bytes:
        return b"".join([piece async for piece in self.pieces()])

    def close(self) -> None:
        self._content = None
        if self in self._outbox.bodies:
            self._outbox.bodies.remove(self)
            self._in_memory.close()
            self._in_spool.close()

    async def _read(self, start: int, length: int) -> bytes:
        self._outbox.last_read = monotonic()
        if self._content is None:
            raise BusyError("the spool is full of replies that are not being read; try again")
        if isinstance(self._content, SourceFile):
            return await self._outbox.spool.read(self._content, start, length)
        return self._content[start : start + length]

    def _start_moving(self) -> None:
        self._in_spool.callback(asyncio.create_task(self._move()).cancel)

    async def _move(self) -> None:
        """If the spool cannot take it, it stays in memory."""

        async def produce(write: Write) -> str:
            assert isinstance(self._content, bytes)
            await write(self._content)
            return ""

        spool = self._outbox.spool
        if spool.reserve(self._outbox, self.length):
            self._in_spool.callback(spool.release, self._outbox, self.length)
            with suppress(BusyError):
                spooled = await spool.spool.add("", produce, hashed=False)
                self._in_spool.callback(lambda: spooled.discard())  # this also keeps its file
                self._content = spooled.file
                self._in_memory.close()


def _read(file: SourceFile, start: int, length: int) -> bytes:
    with suppress(OSError), open(file.path, "rb", buffering=0) as stream:  # noqa: PTH123
        data = os.pread(stream.fileno(), length, start)
        if len(data) == length and file_version(os.fstat(stream.fileno())) == file.version:
            return data
    raise SourceChangedError("the file changed while it was sent; try again")
