"""The folder as a `Source`, which keeps its index current."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from time import monotonic

from prometheus_client.core import GaugeMetricFamily, Metric

from sinclair_engine.errors import BusyError
from sinclair_engine.pool.pool import Pool
from sinclair_service.sources.check_steps import report, step
from sinclair_service.sources.folder.catalogue import FolderCatalogue
from sinclair_service.sources.folder.database import IndexFaultError
from sinclair_service.sources.folder.index import CUT_SHORT, explained
from sinclair_service.sources.folder.index_keeper import TRIES, IndexKeeper
from sinclair_service.sources.folder.store import FolderStore
from sinclair_service.sources.folder.watcher import Watcher
from sinclair_service.sources.interface import Source

_CHECK_SECONDS = 2
_log = logging.getLogger("sinclair.folder")


class FolderSource(Source):
    store: FolderStore

    def __init__(self, root: Path, pool: Pool, rescan_seconds: float) -> None:
        self._root, self._pool, self._faults = root.resolve(), pool, pool.faults
        self._watcher = Watcher(self._root, rescan_seconds, self._notice)
        self._keeper = IndexKeeper(self._root, pool, self._watcher)
        self.store = FolderStore(self._keeper)
        self.catalogue = FolderCatalogue(self._keeper, self.store, pool)
        self._changed: set[str] = set()
        self._wake = asyncio.Event()
        self._instances, self._skipped, self._unwatched = 0, dict[str, int](), dict[str, int]()

    @property
    def ready(self) -> bool:
        return self._keeper.whole

    def status(self) -> dict[str, object]:
        skipped = {explained(problem): count for problem, count in self._skipped.items()}
        reach = {"reachable": self._keeper.reachable, "unwatched": self._unwatched}
        return {"instances": self._instances, "skipped": skipped, **reach}

    def metrics(self) -> Iterator[Metric]:
        count = sum(self._unwatched.values())
        yield GaugeMetricFamily("sinclair_unwatched_folders", "Folders without a watch", count)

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
                self._notice({str(self._root)})
                tasks.create_task(self._look_for_faults())
                while True:
                    await self._wake.wait()
                    self._wake.clear()
                    await self._catch_up()

    async def _look_for_faults(self) -> None:
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            with suppress(BusyError), self._keeper.healing():
                self._keeper.index.database.check()
            await self.store.probe_shares()
            self._keeper.update_reachable()
            self._update_unwatched()
            self._notice(set(self._keeper.scanner.unreachable))

    async def _catch_up(self) -> None:
        paths, self._changed = self._changed, set()
        keeper, index, started = self._keeper, self._keeper.index, monotonic()
        if not keeper.whole:
            paths = {str(self._root)}
        try:
            with keeper.healing():
                # A new index would lack a file that changed while it was read.
                for _ in range(1 if keeper.whole else TRIES):
                    if await keeper.scanner.refresh(*paths, progress=not keeper.whole):
                        break
                counts = await asyncio.to_thread(index.counts)
        except BusyError as error:
            if not isinstance(error, IndexFaultError):
                _log.warning("indexing is put off: %s", error)
            await asyncio.sleep(1)
            self._notice(paths)
            return
        if keeper.whole and str(self._root) in paths:  # the first scan reads every file too
            self._watcher.scan_seconds = monotonic() - started
        keeper.update_reachable()
        self._update_unwatched()
        # What is out of reach is missing from an index that never knew it.
        if index is keeper.index and (keeper.reachable or not keeper.emptied):
            self._record_counts(*counts)
            keeper.whole, keeper.emptied = True, False

    def _record_counts(self, instances: int, skipped: dict[str, int]) -> None:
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
        if paths:
            self._changed |= paths
            self._wake.set()
