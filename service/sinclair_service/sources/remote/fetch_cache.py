"""What was fetched from the upstream: once for all who ask, and again when it is old."""

from collections.abc import Callable, Coroutine, Hashable
from contextlib import aclosing
from dataclasses import dataclass
from time import monotonic
from typing import Any

from aiohttp import ClientResponse
from cachetools import LRUCache

from sinclair_engine.errors import NotFoundError
from sinclair_engine.pool.budget import MIB
from sinclair_service.concurrency.single_flight import SingleFlight
from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.settings import Settings
from sinclair_service.sources.spool import MEMORY_BYTES, Spool, Spooled, Write
from sinclair_service.sources.spool_file import Piece
from sinclair_service.sources.upstream.body import pieces
from sinclair_service.sources.upstream.client import Client
from sinclair_service.sources.upstream.multipart import only_part

_OPENING = 1 << 18
_OVERHEAD, _MAX_IN_MEMORY = 16 << 10, 200


@dataclass
class Kept:
    spooled: Spooled
    checked: float
    etag: str = ""
    notes: Any = None  # what its fetcher has learned of it


class Downloads:
    def __init__(self, client: Client, spool: Spool, settings: Settings) -> None:
        self._client, self._spool, self._settings = client, spool, settings
        self._kept: LRUCache[Hashable, Kept] = LRUCache(
            settings.upstream_cache_mb * MIB, self._weight
        )
        self._single_flight: SingleFlight[Kept] = SingleFlight()

    @property
    def nbytes(self) -> int:
        return int(self._kept.currsize)

    def peek(self, key: Hashable) -> Kept | None:
        """However old it is."""
        return self._kept.get(key)

    def forget(self, key: Hashable) -> None:
        self._kept.pop(key, None)

    async def download(
        self,
        key: Hashable,
        path: str,
        accept: str,
        inspect: Callable[[bytearray], object],
        instance: str = "",
        limit: float = float("inf"),
    ) -> Kept:
        """Its notes are what `inspect` makes of its opening."""

        async def fetch(old: Kept | None) -> Kept:
            async def read(reply: ClientResponse) -> Kept:
                if reply.status == 304 and old and old.etag:
                    return Kept(old.spooled, started, old.etag, old.notes)
                if reply.status != 200:
                    raise UpstreamRefusalError("the upstream's reply has no content")
                opening = bytearray()

                async def produce(write: Write) -> str:
                    async def noting(piece: Piece) -> None:
                        opening.extend(piece[: _OPENING - len(opening)])
                        await write(piece)

                    most = min(limit, self._settings.max_fetch_mb * MIB)
                    async with aclosing(pieces(reply, most)) as body:
                        return await only_part(reply.headers.get("content-type", ""), body, noting)

                spooled, etag = (
                    await self._spool.add(instance, produce),
                    reply.headers.get("etag", ""),
                )
                return Kept(spooled, started, etag * etag.isascii(), inspect(opening))

            started, headers = monotonic(), {"Accept": accept}
            headers |= {"If-None-Match": old.etag} if old and old.etag else {}
            return await self._client.get(self._client.root.url(path), headers, read)

        return await self.fresh(key, fetch)

    async def fresh(
        self, key: Hashable, fetch: Callable[[Kept | None], Coroutine[Any, Any, Kept]]
    ) -> Kept:
        """What cannot be confirmed in time is not served."""
        old = self._kept.get(key)
        if old and not self._spool.intact(old.spooled):
            old = None
        if old and monotonic() - old.checked < self._settings.revalidate_seconds:
            return old

        async def renew() -> Kept:
            try:
                new = await fetch(old)
            except NotFoundError:
                self.forget(key)
                raise
            if old and old.spooled.digest == new.spooled.digest:
                new.spooled = old.spooled  # the engine still has its frames decoded
            self._kept[key] = new
            return new

        return await self._single_flight.share(key, renew)

    def _weight(self, kept: Kept) -> int:
        if kept.spooled.in_memory:  # these may fill half of the spool's memory, in a few files
            share = max(kept.spooled.nbytes / (MEMORY_BYTES / 2), 1 / _MAX_IN_MEMORY)
            return int(self._kept.maxsize * min(share, 0.75))
        # One huge file is kept too: fetching it again for every tile would be far worse.
        return min(kept.spooled.nbytes + _OVERHEAD, int(self._kept.maxsize) * 3 // 4)
