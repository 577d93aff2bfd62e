"""Replies that are sent as they are made: multipart, animations and lists of JSON."""

import asyncio
import logging
import secrets
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from typing import NamedTuple

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from sinclair_engine.encode import gif
from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.errors import BusyError, SinclairError
from sinclair_service.sources.omissions import Omissions
from sinclair_service.web.negotiation import MULTIPART
from sinclair_service.web.replies import PRIVATE, send_piece, warning_header, while_connected
from sinclair_service.web.state import state_of

_log = logging.getLogger("sinclair.streams")


class Part(NamedTuple):
    location: str
    rendered: Rendered
    stream_warnings: tuple[str, ...]  # those that concern all the parts


class Stream(Response):
    """A failure before the first piece is an ordinary error reply.

    After it, the connection is dropped with no last chunk and no closing boundary, so that no
    client can take what it has for the whole. What has been left out by then is in `omissions`.
    """

    def __init__(
        self,
        pieces: AsyncGenerator[bytes],
        media_type: str,
        headers: Mapping[str, str],
        omissions: Omissions | None = None,
    ) -> None:
        self._pieces, self.media_type = pieces, media_type
        self._omissions = omissions or Omissions()
        self.status_code, self.background = 200, None
        self.init_headers({**PRIVATE, **headers})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        streams = state_of(request).streams
        if streams.locked():
            raise BusyError("too many streams are under way; try again shortly")
        async with streams, aclosing(self._pieces):
            first = await while_connected(request, anext(self._pieces))
            await self._start(send)
            try:
                await while_connected(request, self._send_all(request, first, send))
            except (SinclairError, ClientDisconnect, TimeoutError) as error:
                scope["broken_off"] = True
                _log.log(
                    logging.WARNING if isinstance(error, SinclairError) else logging.DEBUG,
                    "a stream was broken off: %s",
                    str(error) or "the client left",
                )
            else:
                await send({"type": "http.response.body"})

    async def _start(self, send: Send) -> None:
        if left_out := warning_header(self._omissions.report()):
            warnings = [*self.headers.getlist("Warning"), left_out["Warning"]]
            self.headers["Warning"] = ", ".join(warnings)
        status = 206 if self._omissions.partial else 200
        await send({"type": "http.response.start", "status": status, "headers": self.raw_headers})

    async def _send_all(self, request: Request, piece: bytes | None, send: Send) -> None:
        state = state_of(request)
        while piece is not None and not request.scope.get("head"):
            # As many more pieces may be lying ready behind this one.
            with state.pool.budget.holding(len(piece) * (1 + 2 * state.pool.size)):
                await send_piece(send, piece, state.settings.send_timeout)
            await asyncio.sleep(0)  # pieces that are ready at once must not hold up other replies
            piece = await anext(self._pieces, None)


def multipart(
    parts: AsyncGenerator[Part],
    media_type: str,
    root: str,
    warnings: tuple[str, ...],
    omissions: Omissions | None = None,
) -> Stream:
    boundary = secrets.token_hex(16)

    async def pieces() -> AsyncGenerator[bytes]:
        async with aclosing(parts):
            async for location, rendered, shared in parts:
                stream.headers.update(warning_header(warnings + shared))
                late = omissions.report() if omissions and omissions.started else ()
                headers = {
                    "Content-Type": media_type,
                    "Content-Location": root + location,
                    "Content-Length": len(rendered.body),
                    **warning_header(rendered.warnings + late),
                }
                lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
                yield f"--{boundary}\r\n{lines}\r\n".encode() + rendered.body + b"\r\n"
        yield f"--{boundary}--\r\n".encode()

    kind = f'{MULTIPART}; type="{media_type}"; boundary={boundary}'
    stream = Stream(pieces(), kind, {}, omissions)
    return stream


def animation(parts: AsyncGenerator[Part], warnings: tuple[str, ...]) -> Stream:
    async def pieces() -> AsyncGenerator[bytes]:
        film = gif.Animation()
        async with aclosing(parts):
            async for part in parts:
                stream.headers.update(
                    warning_header(warnings + part.stream_warnings + part.rendered.warnings)
                )
                yield film.add(part.rendered.body, part.rendered.frame_time)
        yield film.end

    stream = Stream(pieces(), "image/gif", {})
    return stream


def json_list(
    items: AsyncGenerator[bytes], media_type: str, warnings: tuple[str, ...] = ()
) -> Stream:
    async def pieces() -> AsyncGenerator[bytes]:
        async with aclosing(items):
            yield b"[" + await anext(items, b"")
            async for item in items:
                yield b"," + item
        yield b"]"

    return Stream(pieces(), media_type, warning_header(warnings))
