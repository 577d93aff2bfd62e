"""Wraps files, frames and bulk data as multipart/related, or gives one bare (PS3.18 8.6.1)."""

import secrets
from collections.abc import AsyncGenerator
from contextlib import aclosing
from urllib.parse import quote

from fastapi import Request

from sinclair_engine.retrieve.results import Retrieved
from sinclair_service.retrieval.contents import Content, of_bytes
from sinclair_service.retrieval.retriever import Contents
from sinclair_service.sources.omissions import Omissions
from sinclair_service.web.negotiation import MULTIPART
from sinclair_service.web.replies import warning_header
from sinclair_service.web.state import state_of
from sinclair_service.web.streams import Stream


def one_part(request: Request, path: str, frame: Retrieved, wrapped: bool) -> tuple[str, bytes]:
    """The reply's type, and its body."""
    if not wrapped:
        return str(frame.offer), frame.body
    content, boundary = of_bytes(path, frame.offer, frame.body, frame.warnings), _boundary()
    kind, head = _opening(request, content, boundary)
    return kind, b"".join([head, frame.body, f"\r\n--{boundary}--\r\n".encode()])


def parts_reply(
    request: Request, contents: Contents, wrapped: bool, omissions: Omissions | None = None
) -> Stream:
    boundary = _boundary() if wrapped else ""
    end_of_part, end = (b"\r\n", f"--{boundary}--\r\n".encode()) if wrapped else (b"", b"")

    async def pieces() -> AsyncGenerator[bytes]:
        waiting = b""
        async with aclosing(contents):
            async for content in contents:
                kind, head = _opening(request, content, boundary)
                stream.headers.update({"Content-Type": kind, **warning_header(content.warnings)})
                waiting += head
                async with aclosing(content.pieces):
                    async for piece in content.pieces:
                        yield waiting + piece
                        waiting = b""
                waiting += end_of_part
        yield waiting + end

    stream = Stream(pieces(), MULTIPART, {}, omissions)
    return stream


def _boundary() -> str:
    return secrets.token_hex(16)


def _opening(request: Request, content: Content, boundary: str) -> tuple[str, bytes]:
    """The reply's type, and the part's head. With no boundary, the part is the reply."""
    if not boundary:
        return str(content.form), b""
    headers = {
        "Content-Type": str(content.form),
        "Content-Location": f"{state_of(request).settings.prefix}/dicomweb{quote(content.path)}",
        "Content-Length": content.length,
        **warning_header(content.warnings),
    }
    lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    kind = f'{MULTIPART}; type="{content.form.kind}"; boundary={boundary}'
    return kind, f"--{boundary}\r\n{lines}\r\n".encode()
