"""The paths that wait to be scanned, and since when."""

import asyncio
import math
from time import monotonic

from sinclair_service.sources.folder.paths import bounded


class Backlog:
    """One task takes paths from it, and then calls `done` or `put_back`."""

    def __init__(self, root: str) -> None:
        self._root, self._paths, self._filled = root, set[str](), asyncio.Event()
        self._waiting_since = self._taken_since = math.inf
        self.is_put_off = False
        """Whether the last scan failed."""

    @property
    def since(self) -> float:
        """When the oldest change was noticed that the index lacks. Infinite if there is none."""
        return min(self._waiting_since, self._taken_since)

    def add(self, paths: set[str], noticed: bool = True) -> None:
        """A routine rescan is not `noticed`: nothing says that the index is behind."""
        if paths:
            self._paths.update(paths)
            self._paths = bounded(self._paths, self._root)
            self._waiting_since = min(self._waiting_since, monotonic() if noticed else math.inf)
            self._filled.set()

    async def take(self) -> set[str]:
        await self._filled.wait()
        self._filled.clear()
        paths, self._paths = self._paths, set()
        self._taken_since, self._waiting_since = self.since, math.inf
        return paths

    def done(self) -> None:
        self._taken_since, self.is_put_off = math.inf, False

    def put_back(self, paths: set[str]) -> None:
        self.add(paths)
        self.is_put_off = True
