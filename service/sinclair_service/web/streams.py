"""Replies that are sent as they are made."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from functools import partial

from starlette.requests import ClientDisconnect
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.errors import SinclairError
from sinclair_service.sources.omissions import Omissions
from sinclair_service.web.context import RequestContext
from sinclair_service.web.disconnects import until_disconnect
from sinclair_service.web.parts import Framing, Parts
from sinclair_service.web.replies import PRIVATE, PictureReply, warning_headers

MAX_SENT_AT_ONCE = 1 << 20
_log = logging.getLogger("sinclair.streams")


class Stream(Response):
    """A failure before the first piece is an ordinary error reply.

    After it, the connection is dropped with no last chunk and no closing boundary, so that no
    client can take what it has for the whole. Until then, `media_type` and `warnings` may change.
    """

    def __init__(
        self,
        pieces: AsyncGenerator[bytes],
        media_type: str,
        warnings: Warnings = (),
        omissions: Omissions | None = None,
    ) -> None:
        self._pieces, self.media_type, self.warnings = pieces, media_type, warnings
        self.omissions = omissions or Omissions()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = RequestContext.of(scope)
        request.service.streams.admit()
        async with aclosing(self._pieces):
            with until_disconnect(receive):
                first = await self._next(request)
            await self._start(send)
            await _send_body(request, send, first, partial(self._next, request))

    async def _next(self, request: RequestContext) -> bytes | None:
        """A stream has its slot while it works, and not while it waits for its client."""
        with request.service.streams.held():
            return await anext(self._pieces, None)

    async def _start(self, send: Send) -> None:
        self.status_code = 206 if self.omissions.partial else 200
        self.init_headers(PRIVATE | warning_headers(self.warnings + self.omissions.report()))
        start = {"status": self.status_code, "headers": self.raw_headers}
        await send({"type": "http.response.start", **start})


class LargeReply(Response):
    """A finished reply that is too large to be left in its connection's buffer."""

    def __init__(self, request: RequestContext, head: Response, *content: bytes) -> None:
        """It takes the status and the headers from `head`."""
        self.status_code, self.raw_headers = head.status_code, head.raw_headers
        self._bodies = list(map(request.outbox.keep, content))
        if isinstance(head, PictureReply) and head.once_sent:
            head.once_sent()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        start = {"status": self.status_code, "headers": self.raw_headers}
        await send({"type": "http.response.start", **start})
        pieces = (piece for body in self._bodies async for piece in body.pieces())
        await _send_body(RequestContext.of(scope), send, b"", partial(anext, pieces, None))


def joined_reply(
    request: RequestContext, content: list[bytes], headers: dict[str, str], media_type: str
) -> Response:
    """Joining megabytes would hold the event loop, so those are sent one after another."""
    if (length := sum(map(len, content))) <= MAX_SENT_AT_ONCE:
        return Response(b"".join(content), headers=headers, media_type=media_type)
    head = Response(headers=headers | {"Content-Length": str(length)}, media_type=media_type)
    return LargeReply(request, head, *content)


async def _send_body(
    request: RequestContext,
    send: Send,
    piece: bytes | None,
    following: Callable[[], Awaitable[bytes | None]],
) -> None:
    """A client that stops reading is cut off by its connection."""
    try:
        with until_disconnect(request.receive):
            while piece is not None and not request.is_head:
                await asyncio.sleep(0)  # pieces that are ready must not hold up other replies
                await send({"type": "http.response.body", "body": piece, "more_body": True})
                piece = await following()
    except (SinclairError, ClientDisconnect) as error:
        request.broken_off = True
        level = logging.WARNING if isinstance(error, SinclairError) else logging.DEBUG
        _log.log(level, "a stream was broken off: %s", str(error) or "the client left")
    else:
        await send({"type": "http.response.body"})


def parts_reply(
    request: RequestContext,
    parts: Parts,
    wrapped: bool = True,
    warnings: Warnings = (),
    omissions: Omissions | None = None,
) -> Stream:
    framing = Framing(request.service.settings.prefix, wrapped)

    async def pieces() -> AsyncGenerator[bytes]:
        waiting = b""
        async with aclosing(parts):
            async for part in parts:
                stream.media_type = framing.content_type(part.head)
                stream.warnings = warnings + part.reply_warnings
                late = stream.omissions.report() if stream.omissions.started else ()
                waiting += framing.head(part.head, late)
                async with aclosing(part.pieces):
                    async for piece in part.pieces:
                        yield waiting + piece
                        waiting = b""
                waiting += framing.end_of_part
        yield waiting + framing.end

    stream = Stream(pieces(), "", warnings, omissions)
    return stream


def json_list(
    items: AsyncGenerator[tuple[bytes, Warnings]], media_type: str, warnings: Warnings
) -> Stream:
    async def pieces() -> AsyncGenerator[bytes]:
        async with aclosing(items):
            first, of_first = await anext(items, (b"", ()))
            stream.warnings += of_first
            yield b"[" + first
            async for item, _ in items:
                yield b"," + item
        yield b"]"

    stream = Stream(pieces(), media_type, warnings)
    return stream
