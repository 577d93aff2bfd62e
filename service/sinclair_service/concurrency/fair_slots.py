"""A limit on how many of something are under way, which one reader cannot use up for the rest."""

from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from sinclair_engine.errors import BusyError
from sinclair_engine.runtime.readers import READER


class FairSlots:
    """When all are taken, a reader with less than an equal share still gets one of as many more."""

    def __init__(self, count: int, what: str) -> None:
        self._count, self._what = count, what
        self._held: Counter[Hashable] = Counter()

    def admit(self) -> None:
        taken, reader = self._held.total(), READER.get()
        share = self._count / len({reader, *self._held})
        if taken >= self._count and (self._held[reader] >= share or taken >= 2 * self._count):
            raise BusyError(f"too many {self._what} are under way; try again shortly")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Work that has been admitted may give its slot up, and always gets it back."""
        self._held[reader := READER.get()] += 1
        try:
            yield
        finally:
            self._held[reader] -= 1
            if not self._held[reader]:
                del self._held[reader]
