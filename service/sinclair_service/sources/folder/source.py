"""The folder as a `Source`, which keeps its index current."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from prometheus_client.core import GaugeMetricFamily, Metric

from sinclair_engine.errors import BusyError
from sinclair_engine.pool.pool import Pool
from sinclair_service.sources.check_steps import report, step
from sinclair_service.sources.folder.catalogue import FolderCatalogue
from sinclair_service.sources.folder.index import Counts, explained
from sinclair_service.sources.folder.index_keeper import INDEXING, UNREACHABLE, IndexKeeper
from sinclair_service.sources.folder.index_writer import CUT_SHORT
from sinclair_service.sources.folder.store import FolderStore
from sinclair_service.sources.folder.updater import Updater
from sinclair_service.sources.folder.watcher import Watcher
from sinclair_service.sources.interface import Source

_CHECK_SECONDS = 2
_log = logging.getLogger("sinclair.folder")


class FolderSource(Source):
    store: FolderStore

    def __init__(self, root: Path, pool: Pool, rescan_seconds: float) -> None:
        self._root, self._pool, self._faults = root.resolve(), pool, pool.faults
        self._rescan_seconds, self._watcher = rescan_seconds, Watcher(self._root, self._notice)
        self._keeper = IndexKeeper(self._root, pool, self._watcher.watch, self._notice)
        self._updater = Updater(str(self._root), self._keeper, self._record)
        self.store = FolderStore(self._keeper)
        self.catalogue = FolderCatalogue(self._keeper, self._updater, self.store, pool)
        self._instances, self._skipped, self._unwatched = 0, dict[str, int](), dict[str, int]()

    @property
    def ready(self) -> bool:
        return self._keeper.whole

    @property
    def why_not_ready(self) -> str:
        return f"{INDEXING}: {self._updater.progress if self._keeper.reachable else UNREACHABLE}"

    def status(self) -> dict[str, object]:
        skipped = {explained(problem): count for problem, count in self._skipped.items()}
        reach = {"reachable": self._keeper.reachable, "unwatched": self._unwatched}
        return {"instances": self._instances, "skipped": skipped, **reach}

    def metrics(self) -> Iterator[Metric]:
        updater = self._updater
        for name, text, value in (
            ("unwatched_folders", "Folders without a watch", sum(self._unwatched.values())),
            ("source_reachable", "Whether the source can be reached", self._keeper.reachable),
            (
                "index_behind_seconds",
                "How long the oldest change has waited",
                updater.behind_seconds,
            ),
            ("index_instances", "Instances in the index", self._instances),
            (
                "index_scanned_files",
                "Files that the latest scan has passed",
                updater.progress.scanned,
            ),
        ):
            yield GaugeMetricFamily(f"sinclair_{name}", text, float(value))

    async def check(self) -> None:
        async with step("Folder", "Mount it, and let this user read it.") as passed:
            while not self.ready and self._keeper.reachable:  # noqa: ASYNC110
                await asyncio.sleep(0.05)
            if not self._keeper.reachable:
                raise BusyError("it, or a share in it, cannot be reached")
            passed(f"it holds {self._instances} instances.")
        for reason, count in self._unwatched.items():
            text = f"{count} of its folders cannot be watched, so new files there show late"
            report("note", "Folder", f"{text}: {reason}.")
        for problem, count in self._skipped.items():
            text = f"{count} skipped: {explained(problem)}. `sinclair skipped` names them."
            report("note", "Folder", text)

    async def run(self) -> None:
        with closing(self._keeper):
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._watcher.run())
                await self._pool.warm.wait()
                tasks.create_task(self._updater.run())
                tasks.create_task(self._look_for_faults())
                tasks.create_task(self._rescan())

    async def _rescan(self) -> None:
        """Network file systems send no events. Rescans take half of the time at most."""
        while True:
            await self._watcher.watch_a_lone_file()
            await asyncio.sleep(max(self._rescan_seconds, 2 * self._updater.rescan_seconds))
            self._updater.rescan()

    async def _look_for_faults(self) -> None:
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            with suppress(BusyError), self._keeper.healing():
                self._keeper.index.database.check()
            await self.store.probe_shares()
            self._keeper.update_reachable()
            self._update_unwatched()
            self._notice(set(self._keeper.scanner.unreachable))

    def _record(self, counts: Counts) -> None:
        self._watcher.scan_seconds = self._updater.rescan_seconds
        self._update_unwatched()
        instances, skipped = counts
        before, self._instances, self._skipped = self._skipped, instances, skipped
        if not self._keeper.whole:
            _log.info("%d instances indexed, %d files skipped", instances, sum(skipped.values()))
        for problem, count in skipped.items():
            if problem == CUT_SHORT and count > before.get(problem, 0):
                self._faults.report("duplicate", f"a file is skipped: {explained(problem)}")
            elif problem != CUT_SHORT and before.get(problem) != count:
                _log.warning("%d skipped: %s", count, explained(problem))

    def _update_unwatched(self) -> None:
        before, self._unwatched = self._unwatched, self._watcher.unwatched()
        for reason in self._unwatched.keys() - before.keys():
            self._faults.report(
                "watch", f"some folders cannot be watched, so are rescanned: {reason}"
            )
        if before and not self._unwatched:
            _log.info("every folder is watched again")

    def _notice(self, paths: set[str]) -> None:
        self._updater.notice(paths)
