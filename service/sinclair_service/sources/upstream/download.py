"""Downloads a file or a frame into the spool, or has the old copy confirmed by its ETag."""

from collections.abc import Callable
from contextlib import aclosing
from dataclasses import replace

from aiohttp import ClientResponse

from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.sources.remote.fetch_cache import Fetch, Fetched
from sinclair_service.sources.spool import Spool, Write
from sinclair_service.sources.spool_file import Piece
from sinclair_service.sources.upstream.body import pieces
from sinclair_service.sources.upstream.client import Client
from sinclair_service.sources.upstream.multipart import only_part

_START_BYTES = 1 << 18


def download(
    client: Client,
    spool: Spool,
    path: str,
    accept: str,
    inspect: Callable[[bytearray], object],
    instance: str = "",
) -> Fetch:
    """The file's facts are what `inspect` makes of its start."""

    async def fetch(old: Fetched | None, max_bytes: float) -> Fetched:
        async def read(reply: ClientResponse) -> Fetched:
            if reply.status == 304 and old and old.validator:
                return replace(old)
            if reply.status != 200:
                raise UpstreamRefusalError("the upstream's reply has no content")
            start, etag = bytearray(), reply.headers.get("etag", "")
            spooled = await spool.add(instance, lambda write: _copy(reply, max_bytes, start, write))
            return Fetched(spooled, inspect(start), etag if etag.isascii() else "")

        headers = {"Accept": accept}
        if old and old.validator:
            headers["If-None-Match"] = old.validator
        return await client.get(client.root.url(path), headers, read)

    return fetch


async def _copy(reply: ClientResponse, max_bytes: float, start: bytearray, write: Write) -> str:
    async def keeping_the_start(piece: Piece) -> None:
        start.extend(piece[: _START_BYTES - len(start)])
        await write(piece)

    async with aclosing(pieces(reply, max_bytes)) as body:
        return await only_part(reply.headers.get("content-type", ""), body, keeping_the_start)
