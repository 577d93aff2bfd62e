"""Files fetched from a PACS: once for all who ask, within a size limit, and again when old."""

from collections.abc import AsyncGenerator, AsyncIterable, Callable, Coroutine, Hashable
from dataclasses import dataclass
from math import inf
from time import monotonic
from typing import Any

from cachetools import LRUCache

from sinclair_engine.errors import NotFoundError, TooLargeError
from sinclair_engine.pool.budget import MIB
from sinclair_service.concurrency.single_flight import SingleFlight
from sinclair_service.settings import Settings
from sinclair_service.sources.spool import MEMORY_BYTES, Spool, Spooled

_OVERHEAD, _MAX_IN_MEMORY = 16 << 10, 200


@dataclass
class Fetched:
    spooled: Spooled
    facts: Any  # what its store has learned of it
    validator: str = ""  # by which the PACS can confirm it without sending it, such as an ETag
    asked_at: float = 0


Fetch = Callable[[Fetched | None, float], Coroutine[Any, Any, Fetched]]
"""It is given the old copy, if there is one, and the number of bytes to pass to `limited`."""


class SizeLimitError(TooLargeError):
    def __init__(self, max_bytes: float) -> None:
        super().__init__(f"the upstream's reply is past the limit of {max_bytes / MIB:g} MiB")
        self.max_bytes = max_bytes


async def limited(pieces: AsyncIterable[bytes], max_bytes: float) -> AsyncGenerator[bytes]:
    count = 0
    async for piece in pieces:
        count += len(piece)
        if count > max_bytes:
            raise SizeLimitError(max_bytes)
        yield piece


class FetchCache:
    def __init__(self, spool: Spool, settings: Settings) -> None:
        self._spool, self._trusted_seconds = spool, settings.revalidate_seconds
        self._max_bytes, size = settings.max_fetch_mb * MIB, settings.upstream_cache_mb * MIB
        self._files: LRUCache[Hashable, Fetched] = LRUCache(size, self._weight)
        self._single_flight: SingleFlight[Fetched] = SingleFlight()

    @property
    def nbytes(self) -> int:
        return int(self._files.currsize)

    def peek(self, key: Hashable) -> Fetched | None:
        """However old it is."""
        return self._files.get(key)

    def forget(self, key: Hashable) -> None:
        self._files.pop(key, None)

    async def get(self, key: Hashable, fetch: Fetch, max_bytes: float = inf) -> Fetched:
        """What cannot be confirmed in time is not served."""
        old, max_bytes = self._files.get(key), min(max_bytes, self._max_bytes)
        if old and not self._spool.intact(old.spooled):
            old = None
        if old and monotonic() - old.asked_at < self._trusted_seconds:
            return old

        async def renew() -> Fetched:
            asked_at = monotonic()
            try:
                new = await fetch(old, max_bytes)
            except NotFoundError:
                self.forget(key)
                raise
            if old and old.spooled.digest == new.spooled.digest:
                new.spooled = old.spooled  # the engine still has its frames decoded
            new.asked_at, self._files[key] = asked_at, new
            return new

        try:
            return await self._single_flight.share(key, renew)
        except SizeLimitError as error:
            if error.max_bytes >= max_bytes:
                raise
        # The fetch was begun for another request, whose lower limit does not bind this one.
        return await self._single_flight.share((key, max_bytes), renew)

    def _weight(self, file: Fetched) -> int:
        if file.spooled.in_memory:  # these may fill half of the spool's memory, in a few files
            share = max(file.spooled.nbytes / (MEMORY_BYTES / 2), 1 / _MAX_IN_MEMORY)
            return int(self._files.maxsize * min(share, 0.75))
        # One huge file is kept too: fetching it again for every tile would be far worse.
        return min(file.spooled.nbytes + _OVERHEAD, int(self._files.maxsize) * 3 // 4)
