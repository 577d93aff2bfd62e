"""Keeps results for a time, and works each out once for all who ask meanwhile."""

from collections.abc import Callable, Coroutine, Hashable
from typing import Any, Generic

from cachetools import TTLCache

from sinclair_service.concurrency.single_flight import Result, SingleFlight


class ExpiringCache(Generic[Result]):
    def __init__(
        self, size: int, seconds: float, size_of: Callable[[Result], int] | None = None
    ) -> None:
        self._results: TTLCache[Hashable, Result] = TTLCache(size, seconds, getsizeof=size_of)
        self._single_flight: SingleFlight[Result] = SingleFlight()

    async def get(
        self,
        key: Hashable,
        work: Callable[[], Coroutine[Any, Any, Result]],
        keep: Callable[[Result], bool] = lambda result: result is not None,
    ) -> Result:
        if (result := self._results.get(key)) is None:
            result = await self._single_flight.share(key, work)
            if keep(result):
                self._results[key] = result
        return result
