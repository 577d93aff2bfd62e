"""Keeps a folder's index current. Changes do not wait for a scan of the whole folder to end."""

import asyncio
import logging
import math
from collections.abc import Awaitable, Callable
from contextlib import suppress
from time import monotonic

from sinclair_engine.errors import BusyError
from sinclair_service.sources.folder.backlog import Backlog
from sinclair_service.sources.folder.database import IndexFaultError
from sinclair_service.sources.folder.index import Counts
from sinclair_service.sources.folder.index_keeper import TRIES, IndexKeeper
from sinclair_service.sources.folder.paths import bounded
from sinclair_service.sources.folder.progress import Progress

_FIRST_REPORT_SECONDS, _REPORT_SECONDS = 2, 10
_log = logging.getLogger("sinclair.folder")


class Updater:
    def __init__(self, root: str, keeper: IndexKeeper, scanned: Callable[[Counts], None]) -> None:
        """`scanned` is called after each scan of an index that is whole, or is about to be."""
        self._root, self._keeper, self._scanned = root, keeper, scanned
        self._changes, self._rescans = Backlog(root), Backlog(root)
        self._during_a_rescan: set[str] | None = None
        self.progress = Progress()
        """Of the current scan of the whole folder, or else of the last."""
        self.rescan_seconds = 0.0
        """How long the last rescan took."""

    @property
    def behind_seconds(self) -> float:
        keeper, found = self._keeper, self.progress.first_change
        incomplete = math.inf if keeper.whole else keeper.incomplete_since
        since = min(self._changes.since, self._rescans.since, incomplete, found or math.inf)
        return max(monotonic() - since, 0)

    @property
    def is_put_off(self) -> bool:
        return self._changes.is_put_off or self._rescans.is_put_off

    def notice(self, paths: set[str]) -> None:
        self._rescans.add(paths & {self._root})
        self._changes.add(beneath := paths - {self._root})
        if self._during_a_rescan is not None:
            self._during_a_rescan = bounded(self._during_a_rescan | beneath, self._root)

    def rescan(self) -> None:
        self._rescans.add({self._root}, noticed=False)

    async def run(self) -> None:
        self.notice({self._root})
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._work_off(self._changes, self._scan_changes))
            tasks.create_task(self._work_off(self._rescans, self._scan_everything))

    async def _work_off(
        self, backlog: Backlog, scan: Callable[[set[str]], Awaitable[bool]]
    ) -> None:
        """`scan` says whether it has covered the whole folder."""
        keeper = self._keeper
        while True:
            paths = await backlog.take()
            index, started = keeper.index, monotonic()
            try:
                with keeper.healing():
                    covered = await scan(paths)
                    keeper.update_reachable()
                    # What is out of reach is missing from an index that never knew it.
                    whole = covered and (keeper.reachable or not keeper.emptied)
                    if whole and keeper.emptied:
                        await keeper.threads.writing.run(index.mark_as_whole)
                    counts = await keeper.threads.writing.run(index.counts)
            except BusyError as error:
                if not (isinstance(error, IndexFaultError) or backlog.is_put_off):
                    _log.warning("indexing is put off: %s", error)
                backlog.put_back(paths)
                await asyncio.sleep(1 + min(monotonic() - started, self.rescan_seconds))
                continue
            backlog.done()
            if index is keeper.index and (whole or keeper.whole):
                self._scanned(counts)
                keeper.whole, keeper.emptied = True, False

    async def _scan_changes(self, paths: set[str]) -> bool:
        await self._keeper.scanner.refresh(*paths)
        return False

    async def _scan_everything(self, paths: set[str]) -> bool:
        keeper, started, self._during_a_rescan = self._keeper, monotonic(), set()
        scanner, was_whole = keeper.scanner, keeper.whole
        progress = self.progress = Progress(self.progress.scanned if was_whole else 0)
        reporting = None if was_whole else asyncio.create_task(self._report(progress))
        try:
            # A new index would lack a file that changed while it was read.
            for _ in range(1 if was_whole else TRIES):
                progress.scanned = 0
                if await scanner.refresh(*paths, progress=progress):
                    break
        finally:
            if reporting:
                reporting.cancel()
            # It may have written what it read before these changes over what they wrote.
            self._changes.add(self._during_a_rescan)
            self._during_a_rescan = progress.first_change = None
        if was_whole:  # the first scan reads every file too
            self.rescan_seconds = monotonic() - started
        elif progress.stale:
            _log.info("%d/%d new or changed files were read", progress.read, progress.stale)
        return True

    async def _report(self, progress: Progress) -> None:
        """A line at a time, as a container's log needs it. A short scan has none."""

        async def estimate() -> None:
            keeper = self._keeper
            with suppress(BusyError):
                if keeper.emptied:
                    progress.expected = await keeper.scanner.count_files()
                else:
                    instances, skipped = await keeper.threads.writing.run(keeper.index.counts)
                    progress.expected = instances + sum(skipped.values())

        await asyncio.sleep(_FIRST_REPORT_SECONDS)
        async with asyncio.TaskGroup() as tasks:
            await asyncio.wait([tasks.create_task(estimate())], timeout=_FIRST_REPORT_SECONDS)
            while True:
                _log.info("indexing: %s", progress)
                await asyncio.sleep(_REPORT_SECONDS)
