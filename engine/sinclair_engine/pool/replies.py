"""Reads one lane's replies, in the service's process."""

import asyncio
import fcntl
import io
import os
import select
from collections.abc import Callable
from contextlib import ExitStack, suppress
from threading import Thread
from typing import TYPE_CHECKING

from sinclair_engine.pool.messages import LENGTH, Reply, Written, read_reply, unpack_reply

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_PIPE_BYTES = 256 << 10  # holds a usual picture; Linux allows one user's pipes 64 MiB in all
_THREADED_FROM = 2 << 20  # copying more than this would hold the event loop for milliseconds


class Replies:
    """They come by a pipe, since a socket would wake us for each 32 KiB of a picture.

    The pipe is read directly: uvloop's transport would close its descriptor twice.
    """

    def __init__(
        self, on_reply: Callable[[Reply | Written], None], gone: asyncio.Event, closing: ExitStack
    ) -> None:
        self._on_reply, self._gone, self._received = on_reply, gone, bytearray()
        self._descriptor, writing = os.pipe()
        closing.callback(os.close, self._descriptor)
        self.theirs = closing.enter_context(os.fdopen(writing, "wb", 0))
        with suppress(OSError, AttributeError):  # a smaller pipe is only slower
            fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._descriptor, self._read)
        closing.callback(self._loop.remove_reader, self._descriptor)

    def _read(self) -> None:
        data = os.read(self._descriptor, _PIPE_BYTES)
        try:
            self._take(data)
        except Exception:  # nothing after a garbled reply can be trusted
            self._gone.set()
            raise
        if not data:
            self._loop.remove_reader(self._descriptor)
            self._gone.set()

    def _take(self, data: bytes) -> None:
        if self._received:
            self._received += data
        rest = memoryview(self._received or data)
        while len(rest) >= (end := LENGTH.size + int.from_bytes(rest[: LENGTH.size], "little")):
            message, rest = unpack_reply(rest[LENGTH.size : end]), rest[end:]
            if not self._gone.is_set():
                self._on_reply(message)
        if end >= _THREADED_FROM and len(rest) >= LENGTH.size:
            with suppress(OSError, RuntimeError):  # with no descriptor or thread, it is read here
                self._read_in_a_thread(bytes(rest[LENGTH.size :]), end - len(rest))
                self._received = bytearray()
                return
        if len(rest) != len(self._received):
            self._received = bytearray(rest)

    def _read_in_a_thread(self, start: bytes, remaining: int) -> None:
        """There its bytes go from the pipe straight to their place, without the interpreter."""

        def read() -> None:
            message = None
            with suppress(Exception), io.BufferedReader(rest) as file:  # it died, or sent nonsense
                message = read_reply(file)
            with suppress(RuntimeError):  # the loop has ended
                self._loop.call_soon_threadsafe(self._resume, None if rest.remaining else message)

        rest = _RestOfAReply(os.dup(self._descriptor), start, remaining)
        Thread(target=read, daemon=True).start()
        self._loop.remove_reader(self._descriptor)

    def _resume(self, message: Reply | None) -> None:
        if message is None:
            self._gone.set()
        elif not self._gone.is_set():
            self._loop.add_reader(self._descriptor, self._read)
            self._on_reply(message)


class _RestOfAReply(io.RawIOBase):
    """It ends where the reply does. It closes its descriptor, which may outlast the pool's."""

    def __init__(self, descriptor: int, start: bytes, remaining: int) -> None:
        self._descriptor, self._start, self.remaining = descriptor, io.BytesIO(start), remaining
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if (count := self._start.readinto(buffer)) or not self.remaining:
            return count
        self._poll.poll()  # the event loop has made the pipe non-blocking
        count = os.readv(self._descriptor, [memoryview(buffer)[: self.remaining]])
        self.remaining -= count
        return count

    def close(self) -> None:
        if not self.closed:
            os.close(self._descriptor)
        super().close()
