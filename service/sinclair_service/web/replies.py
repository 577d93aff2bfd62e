"""The headers that replies share, and the replies that are ready at once."""

from collections.abc import Callable
from time import perf_counter

from starlette.responses import JSONResponse, Response
from starlette.types import Receive, Scope, Send

from sinclair_engine.coded_warning import Warnings
from sinclair_service.rendering.renderer import Picture
from sinclair_service.web.context import RequestContext

PRIVATE = {"Cache-Control": "private", "Vary": "Accept"}
_RAW_PRIVATE = [(name.lower().encode(), value.encode()) for name, value in PRIVATE.items()]


class PictureReply(Response):
    """Its headers are written directly, since this is what nearly every request ends in."""

    once_sent: Callable[[], None] | None = None

    def __init__(
        self, request: RequestContext, picture: Picture, media_type: str, warnings: Warnings
    ) -> None:
        rendered = picture.rendered
        self.status_code, self.body = (200, rendered.body) if rendered else (304, b"")
        timing = b""
        for name, seconds in picture.stages.items():
            timing += b"%s;dur=%.2f, " % (name.encode(), seconds * 1e3)
        timing += b"total;dur=%.2f" % ((perf_counter() - request.started) * 1e3)
        self.raw_headers = [
            (b"etag", picture.etag.encode()),
            *_RAW_PRIVATE,
            (b"x-cache", b"hit" if picture.hit else b"miss"),
            (b"server-timing", timing),
        ]
        warnings += picture.warnings
        if rendered:
            warnings += rendered.warnings
            self.raw_headers += [
                (b"content-length", b"%d" % len(rendered.body)),
                (b"content-type", media_type.encode()),
            ]
        for name, value in warning_headers(warnings).items():
            self.raw_headers.append((name.lower().encode(), value.encode()))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        status, headers = self.status_code, self.raw_headers
        await send({"type": "http.response.start", "status": status, "headers": headers})
        await send({"type": "http.response.body", "body": self.body})
        if self.once_sent:
            self.once_sent()


def json_reply(
    content: object, warnings: Warnings = (), media_type: str = "application/json"
) -> Response:
    return JSONResponse(content, headers=PRIVATE | warning_headers(warnings), media_type=media_type)


def warning_headers(warnings: Warnings) -> dict[str, str]:
    """The texts are ours, or have been escaped. The codes are in the same order."""
    if not warnings:
        return {}
    distinct = dict.fromkeys(warnings)
    return {
        "Warning": ", ".join(f'299 sinclair "{warning}"' for warning in distinct),
        "X-Warning-Codes": ", ".join(warning.code for warning in distinct),
    }
