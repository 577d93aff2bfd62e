"""An upstream's reply as it arrives: inflated if need be, and never past a limit."""

import asyncio
import zlib
from collections.abc import AsyncGenerator, AsyncIterator

from aiohttp import ClientResponse

from sinclair_engine.pool.budget import MIB
from sinclair_service.errors import UpstreamError
from sinclair_service.sources.remote.fetch_cache import limited

MAX_JSON = 256 * MIB
_GZIP, _GZIP_OR_ZLIB = b"\x1f\x8b\x08", 32 + zlib.MAX_WBITS


def pieces(reply: ClientResponse, max_bytes: float) -> AsyncGenerator[bytes]:
    return limited(_plain(reply), max_bytes)


async def _plain(reply: ClientResponse) -> AsyncIterator[bytes]:
    """A static server sends its gzipped files as they are, and may not say that they are."""
    coding, piece = reply.headers.get("content-encoding", "identity").lower(), b""
    while len(piece) < len(_GZIP) and (more := await reply.content.readany()):
        piece += more
    could_be_pixels = (
        "octet-stream" in reply.headers.get("content-type", "").partition(";")[0]
        and "/frames/" in reply.url.path
    )
    if not piece or (coding == "identity" and (could_be_pixels or not piece.startswith(_GZIP))):
        while piece:
            yield piece
            piece = await reply.content.readany()
        return
    inflater = zlib.decompressobj(_GZIP_OR_ZLIB)
    try:
        while piece:
            while plain := inflater.decompress(piece, MIB):
                yield plain
                piece = inflater.unconsumed_tail
                await asyncio.sleep(0)  # what has arrived may inflate a thousandfold
            piece = await reply.content.readany()
    except zlib.error:
        raise UpstreamError("the upstream's reply cannot be decompressed") from None
    if not inflater.eof or inflater.unused_data.startswith(_GZIP):
        raise UpstreamError("the upstream's compressed reply is cut short or malformed")
