"""The parts of a multipart/related reply, and its framing (PS3.18 8.6.1)."""

import secrets
from collections.abc import AsyncGenerator
from typing import NamedTuple

from sinclair_engine.coded_warning import Warnings
from sinclair_service.web.negotiation import MULTIPART
from sinclair_service.web.replies import warning_headers


class PartHead(NamedTuple):
    content_type: str
    location: str  # a path, without the service's prefix
    length: int
    warnings: Warnings


class Part(NamedTuple):
    head: PartHead
    pieces: AsyncGenerator[bytes]  # so that memory does not grow with a file's length
    reply_warnings: Warnings  # the first part's go into the reply's head


Parts = AsyncGenerator[Part]


class Framing:
    """What stands around the parts. If they are not `wrapped`, the only part is the reply."""

    def __init__(self, prefix: str, wrapped: bool) -> None:
        self._prefix, self._boundary = prefix, secrets.token_hex(16) if wrapped else ""
        self.end_of_part = b"\r\n" if wrapped else b""
        self.end = f"--{self._boundary}--\r\n".encode() if wrapped else b""

    def content_type(self, first: PartHead) -> str:
        if not self._boundary:
            return first.content_type
        kind = first.content_type.partition(";")[0]
        return f'{MULTIPART}; type="{kind}"; boundary={self._boundary}'

    def head(self, part: PartHead, more_warnings: Warnings = ()) -> bytes:
        if not self._boundary:
            return b""
        headers = {
            "Content-Type": part.content_type,
            "Content-Location": self._prefix + part.location,
            "Content-Length": part.length,
            **warning_headers(part.warnings + more_warnings),
        }
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        return f"--{self._boundary}\r\n{lines}\r\n".encode()
