"""Takes the one part out of a reply as it arrives, whether or not it is multipart/related."""

import re
from collections.abc import AsyncIterator

from sinclair_service.errors import UpstreamError, UpstreamRefusalError
from sinclair_service.sources.spool import Write

_MAX_HEAD = 1 << 16
_MALFORMED = "the upstream's multipart reply is cut short or malformed"
_HEAD = re.compile(rb"[ \t]*(\r?\n)((?:[^\r\n]+\r?\n)*?)\r?\n")
_UNANNOUNCED = re.compile(rb"\s*--[ -~]{1,200}\r?\ncontent-", re.IGNORECASE)


async def only_part(content_type: str, pieces: AsyncIterator[bytes], write: Write) -> str:
    """Writes the part's bytes, and gives its type followed by the reply's."""
    if content_type.lower().startswith(("text/", "application/json", "application/dicom+")):
        raise UpstreamRefusalError("the upstream sent text where DICOM was asked for")
    held = b""
    while len(held) < 256 and (piece := await anext(pieces, None)) is not None:
        held += piece
    if not (content_type.lower().startswith("multipart/") or _UNANNOUNCED.match(held)):
        await write(held)
        async for piece in pieces:
            await write(piece)
        return content_type

    while not (opening := _opening(content_type, held[:_MAX_HEAD])):
        held += await _more(pieces, len(held) < _MAX_HEAD)
    delimiter, head, start = opening
    while (end := held.find(delimiter, start)) < 0 or len(held) < end + len(delimiter) + 2:
        # Only an ending that may open the delimiter is held back, so few pieces are copied.
        safe = held.find(delimiter[:1], max(start, len(held) - len(delimiter) - 2))
        safe = len(held) if safe < 0 else safe
        await write(memoryview(held)[start:safe])
        held, start = held[safe:] + await _more(pieces), 0
    if not held.startswith(b"--", end + len(delimiter)):
        if not (held[end + len(delimiter) :] + await anext(pieces, b"")).strip():
            raise UpstreamError(_MALFORMED)
        raise UpstreamRefusalError("the upstream sent several parts where one was asked for")
    await write(memoryview(held)[start:end])
    async for _ in pieces:  # the connection is reused only if the reply is read to its end
        pass
    named = re.search(r"^content-type:(.*)$", head.decode("latin-1"), re.IGNORECASE | re.MULTILINE)
    return f"{named[1].strip() if named else ''}; {content_type}"


def _opening(content_type: str, start: bytes) -> tuple[bytes, bytes, int] | None:
    """The delimiter, the part's headers and where they end. The first line beats the header."""
    named = re.search(r'boundary\s*=\s*(?:"([^"]+)"|([^\s;"]+))', content_type, re.IGNORECASE)
    first = re.match(rb"\s*--([!-~][ -~]{0,200}?)[ \t]*\r?\n", start)
    if not (boundary := first[1] if first else named and (named[1] or named[2]).encode()):
        return None
    lines, mark, at = b"\n" + start, b"\n--" + boundary, -1
    while (at := lines.find(mark, at + 1)) >= 0:
        if head := _HEAD.match(start, at + len(mark) - 1):
            return head[1] + b"--" + boundary, head[2], head.end()
    return None


async def _more(pieces: AsyncIterator[bytes], allowed: bool = True) -> bytes:
    if not allowed or (piece := await anext(pieces, None)) is None:
        raise UpstreamError(_MALFORMED)
    return piece
