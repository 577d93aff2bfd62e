"""The threads that use a folder's index. No kind of work waits for a thread of another kind."""

import asyncio
from collections.abc import Callable
from functools import partial
from threading import get_ident
from time import sleep, thread_time
from typing import TypeVar

from sinclair_engine.errors import BusyError
from sinclair_engine.runtime.cancellation import IS_CANCELLED, JobCancelledError
from sinclair_service.concurrency.fair_threads import FairThreads
from sinclair_service.sources.folder.database import IndexInterruptedError

Result = TypeVar("Result")
_QUICK_CPU_SECONDS, _SEARCH_SECONDS = 0.05, 20
_CPU_SECONDS_BETWEEN_PAUSES = 0.002


class _NotQuickError(Exception):
    pass


class IndexThreads:
    def __init__(self) -> None:
        self.writing = FairThreads(1, per_reader=1, max_calls=256, what="changed files")
        self.lookups = FairThreads(2, per_reader=1, max_calls=256, what="look-ups")
        self.listings = FairThreads(4, per_reader=2, max_calls=256, what="listings")
        self._quick = FairThreads(2, per_reader=1, max_calls=256, what="searches")
        self._long = FairThreads(4, per_reader=1, max_calls=16, what="long searches")
        self._in_long_searches: set[int] = set()  # the threads

    async def search(self, call: Callable[[], Result]) -> Result:
        """One that turns out to be long starts again among its like, where it delays only them."""
        try:
            async with asyncio.timeout(_SEARCH_SECONDS):
                try:
                    return await self._quick.run(partial(_if_quick, call))
                except _NotQuickError:
                    return await self._long.run(partial(self._with_pauses, call))
        except TimeoutError:
            raise BusyError(
                f"the search did not end within {_SEARCH_SECONDS} s; "
                "narrow it by a patient, a date or a UID, or try again later"
            ) from None

    def _with_pauses(self, call: Callable[[], Result]) -> Result:
        """Several together take less of the GIL than one alone, or the event loop would starve."""
        is_cancelled, resumed = IS_CANCELLED.get(), thread_time()

        def after_a_pause() -> bool:
            nonlocal resumed
            if (used := thread_time() - resumed) > _CPU_SECONDS_BETWEEN_PAUSES:
                sleep(2 * used * (len(self._in_long_searches) - 1))
                resumed = thread_time()
            return is_cancelled()

        IS_CANCELLED.set(after_a_pause)
        self._in_long_searches.add(get_ident())
        try:
            return call()
        finally:
            self._in_long_searches.remove(get_ident())


def _if_quick(call: Callable[[], Result]) -> Result:
    is_cancelled, end = IS_CANCELLED.get(), thread_time() + _QUICK_CPU_SECONDS
    IS_CANCELLED.set(lambda: is_cancelled() or thread_time() > end)
    try:
        return call()
    except (JobCancelledError, IndexInterruptedError):
        raise _NotQuickError from None
