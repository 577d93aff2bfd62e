"""Brings an index up to date with the files, and notices the places that cannot be reached."""

import asyncio
import stat
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from sinclair_engine.pool.pool import Pool
from sinclair_engine.runtime.exhaustion import ExhaustedError
from sinclair_service.concurrency.fair_threads import FairThreads
from sinclair_service.concurrency.together import together
from sinclair_service.sources.folder.comparison import Comparison, Step
from sinclair_service.sources.folder.header_reader import HeaderReader
from sinclair_service.sources.folder.index import Index
from sinclair_service.sources.folder.index_writer import Change
from sinclair_service.sources.folder.paths import holds_any, is_under, outermost
from sinclair_service.sources.folder.progress import Progress
from sinclair_service.sources.folder.shares import Shares
from sinclair_service.sources.folder.walk import Walk, has_vanished, identity, status_of

_COUNTED_AT_ONCE = 4096


class Scanner:
    """Several scans may be under way at once."""

    def __init__(
        self,
        index: Index,
        pool: Pool,
        root: Path,
        watch: Callable[[str], None],
        shares: Shares,
        writing: FairThreads,
    ) -> None:
        self._watch, self._shares, self._writing = watch, shares, writing
        self._index, self._headers, self._root = index, HeaderReader(pool, shares), str(root)
        self._index_folder = index.database.file and index.database.file.parent
        self._mounts = self._recorded_mounts = index.mounts()
        self.unreachable: set[str] = set()
        """Places that held files and cannot be read now. What is known of them is kept."""

    def reaches(self, path: str) -> bool:
        return not is_under(path, self.unreachable)

    def device_of(self, path: str) -> str:
        """That of the innermost mount over it. Empty until a scan has found files there."""
        while path and path not in self._mounts:
            path = path.rpartition("/")[0]
        return self._mounts.get(path, "").partition(":")[0]

    def mount_points(self) -> list[str]:
        """One for each device."""
        return list({self.device_of(path): path for path in (self._root, *self._mounts)}.values())

    def remember(self, other: "Scanner") -> None:
        """A new index must not take a bare mount point for an empty archive either."""
        self._mounts = other._mounts | self._mounts

    async def count_files(self) -> int:
        files, count = Walk(lambda _: None, self._index_folder).files(self._root), 0

        def count_some() -> int:
            return sum(1 for _ in islice(files, _COUNTED_AT_ONCE))

        while more := await self._shares.scan_threads.run(count_some):
            count += more
        return count

    async def refresh(
        self, *paths: str, progress: Progress | None = None, limit: float | None = None
    ) -> bool:
        """Reads the files at or under `paths` that are new or changed, and drops those gone.

        The result is false if a file changed or went before it could be read. Waiting for the file
        system for more than `limit` seconds raises a TimeoutError.
        """
        steps, changes, missed = self._steps(outermost(paths)), list[Change](), 0
        while True:
            async with asyncio.timeout(limit):
                step = await self._shares.scan_threads.run(partial(self._compare, steps))
            if step is None:
                break
            reading = self._headers.read(step.stale, patient=progress is not None)
            read, _ = await together(reading, self._write(changes))
            changes, missed = read + step.settled, missed + len(step.stale) - len(read)
            if progress:
                progress.add(len(step.paths), len(step.stale), len(read))
        await self._write(changes)
        return not missed

    async def _write(self, changes: list[Change]) -> None:
        if (mounts := self._mounts) != self._recorded_mounts:
            await self._writing.run(partial(self._index.remember_mounts, mounts))
            self._recorded_mounts = mounts
        if changes:
            await self._writing.run(partial(self._index.update, changes))

    def _compare(self, steps: Iterator[Step]) -> Step | None:
        try:
            return next(steps, None)
        except MemoryError:
            raise ExhaustedError from None

    def _steps(self, tops: list[str]) -> Iterator[Step]:
        """Removals come last, so that an instance whose file has moved is not missing meanwhile."""
        walk, root = Walk(self._watch, self._index_folder), _identity_of(self._root)
        vanished, comparison = self._vanished(), Comparison(self._index, walk, self._root, tops)
        holding, devices = set[str](), set[int]()
        for step in comparison.found(vanished):
            # At once, since the share may go before a long scan ends.
            for mount, folder in (walk.mounts | ({self._root: root} if root else {})).items():
                if mount not in holding and holds_any(mount, step.paths):
                    holding.add(mount)
                    self._mounts = self._mounts | {mount: folder}
            if walk.devices != devices:
                self._shares.record_scan(devices := set(walk.devices), whole_folder=False)
            yield step
        if walk.devices != devices or self._root in tops:
            self._shares.record_scan(walk.devices, whole_folder=self._root in tops)
        vanished |= self._vanished()  # a share may go, or come back, in the middle of a walk
        if root != _identity_of(self._root):
            vanished.add(self._root)
        scanned, kept = set(tops), vanished | holding
        earlier = {p for p in self.unreachable - self._mounts.keys() if not is_under(p, scanned)}
        # Another scan may set the attribute at any moment.
        self.unreachable = unreachable = vanished | comparison.unreadable | earlier
        self._mounts = {
            path: was
            for path, was in self._mounts.items()
            if path in kept or not is_under(path, scanned)
        }
        yield from comparison.gone(unreachable)

    def _vanished(self) -> set[str]:
        """A mount point beneath the root that has itself been removed is gone for good."""
        return {
            path
            for path, was in self._mounts.items()
            if has_vanished(path, was) and (path == self._root or status_of(path, False))
        }


def _identity_of(folder: str) -> str | None:
    status = status_of(folder)
    return identity(status) if status and stat.S_ISDIR(status.st_mode) else None
