"""A semaphore at which one reader's queue does not stand before another's."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator, Hashable
from contextlib import asynccontextmanager

from sinclair_engine.runtime.readers import READER


class FairSemaphore:
    """A free place goes to the reader who holds the fewest, and among those to each in turn."""

    def __init__(self, count: int, per_reader: int | None = None) -> None:
        self._free, self._per_reader = count, per_reader or count
        self._held: Counter[Hashable] = Counter()
        self._waiting: dict[Hashable, deque[asyncio.Future[None]]] = {}

    @asynccontextmanager
    async def held(self) -> AsyncIterator[None]:
        reader, turn = READER.get(), asyncio.get_running_loop().create_future()
        self._waiting.setdefault(reader, deque()).append(turn)
        self._give_turns()
        try:
            await turn
            yield
        finally:
            if turn.done() and not turn.cancelled():
                self._free += 1
                self._held -= Counter([reader])
                self._give_turns()

    def _give_turns(self) -> None:
        while self._free and self._waiting:
            reader = min(self._waiting, key=self._held.__getitem__)
            if self._held[reader] >= self._per_reader:
                return
            turns = self._waiting.pop(reader)
            turn = turns.popleft()
            if turns:
                self._waiting[reader] = turns  # behind the other readers
            if not turn.cancelled():
                turn.set_result(None)
                self._free -= 1
                self._held[reader] += 1
