"""Lets equal pieces of work that overlap in time share one run."""

import asyncio
from collections.abc import Callable, Coroutine, Hashable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")


@dataclass
class _Flight(Generic[Result]):
    task: "asyncio.Task[Result]"
    waiters: int = 0


class SingleFlight(Generic[Result]):
    def __init__(self, patience: float = 0) -> None:
        """`patience` is for how many seconds work goes on in case somebody asks for it again."""
        self._patience = patience
        self._running: dict[Hashable, _Flight[Result]] = {}

    async def share(self, key: Hashable, work: Callable[[], Coroutine[Any, Any, Result]]) -> Result:
        """The work goes on while anyone waits for it, and is cancelled when nobody does."""
        flight = self._running.get(key)
        if flight is None:
            flight = self._running[key] = _Flight(asyncio.create_task(work()))
        flight.waiters += 1
        try:
            return await asyncio.shield(flight.task)
        finally:
            flight.waiters -= 1
            if self._patience and not flight.task.done():
                asyncio.get_running_loop().call_later(self._patience, self._end, key, flight)
            else:
                self._end(key, flight)

    def _end(self, key: Hashable, flight: _Flight[Result]) -> None:
        if not flight.waiters and self._running.get(key) is flight:
            del self._running[key]
            if not flight.task.cancel() and not flight.task.cancelled():
                flight.task.exception()  # it has been raised to all who waited
