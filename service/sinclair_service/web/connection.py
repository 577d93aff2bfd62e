"""One client's connection: uvicorn's HTTP protocol, with the limits that it lacks."""

import asyncio
import fcntl
import sys
import termios
from contextlib import suppress
from time import monotonic
from typing import TYPE_CHECKING, Any

from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol
from uvicorn.protocols.http.httptools_impl import RequestResponseCycle as Exchange

from sinclair_service.web.problems import problem

if TYPE_CHECKING:
    from sinclair_service.web.connections import Connections

MAX_HEAD_BYTES, MAX_HEAD_LINES = 64 << 10, 256
_PIPELINED_BYTES = 2 << 10  # that a request takes while it waits, besides its head
_MAX_DISCARDED = 1 << 20


class Connection(HttpToolsProtocol):
    def __init__(self, group: "Connections", **arguments: Any) -> None:
        super().__init__(**arguments)
        self._group = group
        self._exchange: Exchange | None = None  # `cycle` is the last request, which may still wait
        self._received = 0  # the size of the data that is being parsed
        self._unparsed = 0  # bytes since a head, a piece of a body or a request last ended
        self._pipelined = self._unsent = 0
        self._is_reading = True
        self.idle_since = monotonic()
        self.head_since: float | None = self.idle_since
        self.stalled_since: float | None = None
        self.refused_since: float | None = None

    @property
    def is_answering(self) -> bool:
        return bool(self._exchange and not self._exchange.response_complete)

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._group.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._group.discard(self)
        self.cycle = self._exchange or self.cycle  # so that the one that runs hears of it
        super().connection_lost(exc)

    def shutdown(self) -> None:
        self._group.drain()
        super().shutdown()

    def data_received(self, data: bytes) -> None:
        self._received = len(data)
        if self._is_reading:
            if self.head_since is None and not self.is_answering:
                self.head_since = monotonic()
            super().data_received(data)
        self._unparsed += len(data)
        if self._is_reading:
            self._check_head(self._unparsed)
        elif self._unparsed > _MAX_DISCARDED and not self.transport.is_closing():
            self.flow.pause_reading()

    def on_headers_complete(self) -> None:
        size = len(self.url) + sum([len(name) + len(value) + 4 for name, value in self.headers])
        self._pipelined = self._pipelined + size + _PIPELINED_BYTES if self.pipeline else 0
        if self._is_reading:
            self._check_head(max(size, self._pipelined))
        if self._is_reading:
            self.head_since, self._unparsed = None, -self._received
            super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        if self._is_reading:
            self._unparsed = -self._received
            super().on_body(body)

    def on_message_complete(self) -> None:
        if self._is_reading:
            self._unparsed = -self._received
            super().on_message_complete()

    def on_response_complete(self) -> None:
        self.idle_since = monotonic()
        super().on_response_complete()

    def resume_writing(self) -> None:
        self.stalled_since = None
        super().resume_writing()

    def _start_asgi_task(self, cycle: Exchange, app: Any) -> None:
        self._exchange = cycle
        super()._start_asgi_task(cycle, app)

    def note_progress(self) -> int:
        """Gives the bytes that wait in this process. Any byte that the client takes is progress."""
        if not (buffered := self.transport.get_write_buffer_size()):
            self.stalled_since = None
            return 0
        before, self._unsent = self._unsent, buffered + self._unacknowledged()
        if self._unsent != before or self.stalled_since is None:
            self.stalled_since = monotonic()
        return buffered

    def refuse(self, status: int, detail: str) -> None:
        """It is closed a little later, since a reset could overtake the reply."""
        self._is_reading, self.refused_since = False, monotonic()
        if not self.transport.is_closing():
            reply = problem(status, detail, {"Connection": "close"})
            lines = b"".join(b"%b: %b\r\n" % header for header in reply.raw_headers)
            self.transport.write(STATUS_LINE[status] + lines + b"\r\n" + reply.body)
            self.transport.write_eof()

    def time_out(self) -> None:
        """One that has sent nothing may be a browser's spare, which would show a 408 later."""
        if self._unparsed:
            self.refuse(408, "the request's head did not arrive in time")
        else:
            self.transport.abort()

    def _check_head(self, nbytes: int) -> None:
        if nbytes <= MAX_HEAD_BYTES and len(self.headers or ()) <= MAX_HEAD_LINES:
            return
        self._group.closed.labels("head_too_large").inc()
        if self.is_answering:  # a client repeats what is left unanswered (RFC 9112 9.3.2)
            self._is_reading = self.cycle.keep_alive = False
        else:
            limits = f"{MAX_HEAD_BYTES >> 10} KiB and {MAX_HEAD_LINES} lines"
            self.refuse(431, f"the request's head is past the limit of {limits}")

    def _unacknowledged(self) -> int:
        """The kernel takes more only when much of its queue has gone, which can take minutes."""
        with suppress(OSError):  # only Linux tells
            descriptor = self.transport.get_extra_info("socket").fileno()
            return int.from_bytes(
                fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4)), sys.byteorder
            )
        return 0
