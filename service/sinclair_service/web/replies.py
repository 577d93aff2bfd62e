"""The headers of a rendered reply, and the wait for it while the client is still there."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from time import perf_counter
from typing import TypeVar

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from sinclair_service.rendering.renderer import Picture
from sinclair_service.web.state import state_of

Result = TypeVar("Result")
_PIECE = 1 << 20
PRIVATE = {"Cache-Control": "private", "Vary": "Accept"}
_RAW_PRIVATE = [(name.lower().encode(), value.encode()) for name, value in PRIVATE.items()]


class PictureReply(Response):
    """Its headers are written directly, since this is what nearly every request ends in."""

    def __init__(
        self, picture: Picture, media_type: str, warnings: tuple[str, ...], started: float
    ) -> None:
        rendered = picture.rendered
        self.status_code, self.body = (200, rendered.body) if rendered else (304, b"")
        self.once_sent: Callable[[], None] | None = None
        timing = b""
        for name, seconds in picture.stages.items():
            timing += b"%s;dur=%.2f, " % (name.encode(), seconds * 1e3)
        self.raw_headers = [
            (b"etag", picture.etag.encode()),
            *_RAW_PRIVATE,
            (b"x-cache", b"hit" if picture.hit else b"miss"),
            (b"server-timing", timing + b"total;dur=%.2f" % ((perf_counter() - started) * 1e3)),
        ]
        if rendered:
            warnings += rendered.warnings
            self.raw_headers += [
                (b"content-length", b"%d" % len(rendered.body)),
                (b"content-type", media_type.encode()),
            ]
        for name, value in warning_header(warnings).items():
            self.raw_headers.append((name.lower().encode(), value.encode()))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        status, headers = self.status_code, self.raw_headers
        await send({"type": "http.response.start", "status": status, "headers": headers})
        try:
            rest = await self._send_in_pieces(scope, send) if len(self.body) > _PIECE else self.body
        except TimeoutError:
            scope["broken_off"] = True
            return
        await send({"type": "http.response.body", "body": rest})
        if self.once_sent:
            self.once_sent()

    async def _send_in_pieces(self, scope: Scope, send: Send) -> bytes:
        """A large picture counts against the memory budget until its client has read it."""
        state = state_of(Request(scope))
        with state.pool.budget.holding(len(self.body)):
            for at in range(0, len(self.body), _PIECE):
                piece = bytes(self.body[at : at + _PIECE])
                await send_piece(send, piece, state.settings.send_timeout)
        return b""


async def send_piece(send: Send, piece: bytes, patience: float) -> None:
    """It waits until the client has taken most of the piece before."""
    async with asyncio.timeout(patience):
        await send({"type": "http.response.body", "body": piece, "more_body": True})


def held_by(request: Request) -> str:
    """The ETags that the client has."""
    return str(request.scope["fields"].get(b"if-none-match", b"").decode("latin-1"))


def warning_header(warnings: Iterable[str]) -> dict[str, str]:
    """The texts are our own, or have been escaped."""
    if not (distinct := dict.fromkeys(warnings)):
        return {}
    return {
        "Warning": ", ".join(f'299 sinclair "{warning}"' for warning in distinct),
        "X-Warning-Codes": ", ".join(getattr(warning, "code", "other") for warning in distinct),
    }


def while_connected(request: Request, work: Awaitable[Result]) -> Awaitable[Result]:
    """Awaits `work`, and cancels it if the client leaves."""
    return state_of(request).departures.unless_gone(request.receive, work)
