"""Threads for calls that may never return, such as those on a share that hangs.

On asyncio's threads such calls would starve all other work, and keep the process from exiting.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from threading import Thread
from time import monotonic
from typing import Any, TypeVar

Result = TypeVar("Result")


class DaemonThreads:
    def __init__(self, count: int) -> None:
        self._idle = asyncio.Semaphore(count)  # callers wait here, where they can be cancelled
        self._queue: SimpleQueue[tuple[Callable[[], object], asyncio.Future[Any]]] = SimpleQueue()
        self._started: dict[asyncio.Future[Any], float] = {}
        for _ in range(count):
            Thread(target=self._serve, daemon=True).start()

    @property
    def longest_call(self) -> float:
        """For how many seconds the oldest call has been running, even if nobody waits for it."""
        return monotonic() - min(self._started.values()) if self._started else 0

    async def run(self, call: Callable[[], Result]) -> Result:
        await self._idle.acquire()
        future: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._started[future] = monotonic()
        self._queue.put((call, future))
        return await future

    def _serve(self) -> None:
        while True:
            self._execute(*self._queue.get())

    def _execute(self, call: Callable[[], object], future: asyncio.Future[Any]) -> None:
        try:
            settle = partial(future.set_result, call())
        except Exception as error:
            settle = partial(future.set_exception, error)
        with suppress(RuntimeError):  # the loop has closed
            future.get_loop().call_soon_threadsafe(self._finish, future, settle)

    def _finish(self, future: asyncio.Future[Any], settle: Callable[[], None]) -> None:
        del self._started[future]
        self._idle.release()
        if not future.cancelled():
            settle()
