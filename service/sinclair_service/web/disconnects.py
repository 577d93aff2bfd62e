"""Cancels the work for a client that has left: a scrolling viewer often does."""

import asyncio
from collections.abc import Awaitable
from typing import Any, TypeVar

from starlette.requests import ClientDisconnect
from starlette.types import Receive

Result = TypeVar("Result")
_ROUND_SECONDS = 0.05


class Departures:
    """Most work is over too soon to need a watcher, so those are posted in rounds, by one timer."""

    def __init__(self) -> None:
        self._unwatched: dict[asyncio.Task[Any], Receive] = {}
        self._watchers: dict[asyncio.Task[Any], asyncio.Task[None]] = {}
        self._round_due = False

    async def unless_gone(self, receive: Receive, work: Awaitable[Result]) -> Result:
        task = asyncio.current_task()
        assert task
        if task in self._unwatched or task in self._watchers:  # part of a larger piece of work
            return await work
        self._unwatched[task] = receive
        if not self._round_due:
            self._round_due = True
            task.get_loop().call_later(_ROUND_SECONDS, self._post_watchers)
        try:
            return await work
        except asyncio.CancelledError:
            watcher = self._watchers.get(task)
            if watcher and watcher.done() and not watcher.cancelled() and not task.uncancel():
                raise ClientDisconnect from None
            raise
        finally:
            if not self._unwatched.pop(task, None):
                self._watchers.pop(task).cancel()

    def _post_watchers(self) -> None:
        for task, receive in self._unwatched.items():
            self._watchers[task] = asyncio.create_task(_watch(receive, task))
        self._unwatched, self._round_due = {}, False


async def _watch(receive: Receive, task: "asyncio.Task[Any]") -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
    task.cancel()
