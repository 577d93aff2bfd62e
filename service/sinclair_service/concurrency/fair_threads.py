"""Threads that readers share, so that one reader's many calls do not hold up another's."""

import asyncio
import sys
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextvars import Context
from dataclasses import dataclass
from threading import Event
from typing import TypeVar

from sinclair_engine.errors import BusyError
from sinclair_engine.runtime.cancellation import IS_CANCELLED
from sinclair_engine.runtime.readers import READER

Result = TypeVar("Result")
_READERS_AT_THEIR_LIMIT = 8
_SWITCH_SECONDS = 0.0001


@dataclass
class _Share:
    threads: asyncio.Semaphore
    calls: int = 0  # those that run, and those that wait


class FairThreads:
    """A reader has up to `per_reader` calls in the common queue, so readers take turns there.

    With `max_calls` running or waiting, a reader's next call is refused. So is a second call of any
    reader while all together have eight times that.
    """

    def __init__(self, count: int, per_reader: int, max_calls: int, what: str) -> None:
        self._executor, self._what = ThreadPoolExecutor(count, what), what
        self._per_reader, self._max_calls = per_reader, max_calls
        self._shares: dict[Hashable, _Share] = {}
        self._calls = 0
        # The event loop takes the GIL many times for one picture, and by default waits 5 ms each.
        sys.setswitchinterval(_SWITCH_SECONDS)

    async def run(self, call: Callable[[], Result]) -> Result:
        """If this is cancelled, `stop_if_cancelled` ends the call."""
        reader, loop = READER.get(), asyncio.get_running_loop()
        share = self._admit(reader)
        try:
            await share.threads.acquire()
        except asyncio.CancelledError:
            self._leave(reader)
            raise
        cancelled, context = Event(), Context()
        context.run(IS_CANCELLED.set, cancelled.is_set)
        submitted = self._executor.submit(context.run, call)
        outcome = asyncio.wrap_future(submitted, loop=loop)

        def end(_: object) -> None:
            """A call counts for as long as it has its thread, even if nobody waits for it."""
            share.threads.release()
            self._leave(reader)
            if not outcome.cancelled():
                outcome.exception()  # or asyncio would log that nobody has seen it

        outcome.add_done_callback(end)
        try:
            return await asyncio.shield(outcome)
        except asyncio.CancelledError:
            cancelled.set()
            submitted.cancel()
            raise

    def _admit(self, reader: Hashable) -> _Share:
        share = self._shares.get(reader) or _Share(asyncio.Semaphore(self._per_reader))
        crowded = self._calls >= _READERS_AT_THEIR_LIMIT * self._max_calls
        if share.calls >= (1 if crowded else self._max_calls):
            raise BusyError(f"too many {self._what} are waiting; try again shortly")
        self._shares[reader] = share
        share.calls += 1
        self._calls += 1
        return share

    def _leave(self, reader: Hashable) -> None:
        share = self._shares[reader]
        share.calls -= 1
        self._calls -= 1
        if not share.calls:
            del self._shares[reader]
