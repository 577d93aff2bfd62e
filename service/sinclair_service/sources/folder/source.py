"""The folder as a `Source`: answers from its index, and keeps that current."""

import asyncio
import logging
import os
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping
from contextlib import aclosing, closing, suppress
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar

from prometheus_client.core import GaugeMetricFamily, Metric

from sinclair_engine.errors import BusyError, NotFoundError, SourceChangedError
from sinclair_engine.jobs.origin import SourceFile, file_version
from sinclair_engine.metadata.jobs import MetadataJob
from sinclair_engine.pool.pool import Pool
from sinclair_engine.runtime.faults import Faults
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.sources.folder.database import IndexFaultError, IndexLockedError
from sinclair_service.sources.folder.index import CUT_SHORT, VERSION, Index, Indexed
from sinclair_service.sources.folder.index_keeper import IndexKeeper
from sinclair_service.sources.folder.search import search
from sinclair_service.sources.folder.watcher import Watcher
from sinclair_service.sources.interface import Address, Found, Level, Listed, Located, Source
from sinclair_service.sources.links import bulk_root
from sinclair_service.sources.reading_order import in_reading_order

Result = TypeVar("Result")

_CHECK_SECONDS, _BATCH, _TRIES = 2, 16, 3
_INDEXING = "the folder is still being indexed; try again shortly"
_UNREACHABLE = "the folder cannot be reached; its share may not be mounted"
_LAST_KNOWN = "the folder, or a share in it, cannot be reached, so its last known list is served"
_log = logging.getLogger("sinclair.folder")


class FolderSource(Source):
    def __init__(self, root: Path, pool: Pool, rescan_seconds: float, faults: Faults) -> None:
        self._root, self._pool, self._faults = root.resolve(), pool, faults
        self._watcher = Watcher(self._root, rescan_seconds, self._notice)
        self._keeper = IndexKeeper(self._root, pool, faults, self._notice, self._watcher.watch)
        self._unwatched: dict[str, int] = {}
        self.catalogue = self.store = self
        self._changed: set[str] = set()
        self._wake = asyncio.Event()
        self._counts: tuple[int, dict[str, int]] = 0, {}
        self._unreachable = False

    @property
    def ready(self) -> bool:
        return self._keeper.whole

    @property
    def revision(self) -> object:
        return self._keeper.index.revision

    def trusted_for(self, seconds: float) -> float:
        return 20 * seconds  # so that checking takes a twentieth of the time at most

    def status(self) -> dict[str, object]:
        instances, skipped = self._counts
        reach = {"reachable": not self._unreachable, "unwatched": self._unwatched}
        return {"instances": instances, "skipped": skipped, **reach}

    def metrics(self) -> Iterator[Metric]:
        count = sum(self._unwatched.values())
        yield GaugeMetricFamily("sinclair_unwatched_folders", "Folders without a watch", count)

    async def locate(self, address: Address, frame: int = 1) -> Located:
        file, _ = await self._current(address)
        return Located(file, file.version)

    file = locate  # a frame lies in its instance's file

    async def frames(self, address: Address) -> int:
        return (await self._current(address))[1]

    async def instances(self, within: Address) -> list[Listed]:
        listed = await self._list(lambda index: in_reading_order(index.instances(within)))
        if not listed:
            raise NotFoundError("no instance has these UIDs")
        return [Listed.of(within, values, values[VERSION]) for values in listed]

    async def damaged(self, within: Address) -> list[Address]:
        return await self._list(lambda index: index.damaged(within))

    async def search(self, level: Level, within: Address, query: Mapping[str, str]) -> Found:
        reachable = not self._unreachable
        found = await self._list(lambda index: search(index, level, within, query, reachable))
        return found._replace(warnings=found.warnings + (_LAST_KNOWN,) * self._unreachable)

    async def metadata(self, within: Address, root: str = "") -> AsyncGenerator[bytes]:
        async def read(batch: list[Address]) -> Any:
            files = [
                ((await self._current(address))[0], bulk_root(root, address)) for address in batch
            ]
            return await self._pool.run(MetadataJob(tuple(files)))

        listed = [Listed(within, {})] if within.instance else await self.instances(within)
        async with aclosing(ordered_map(_batches(listed), read, 2 * self._pool.size)) as models:
            async for model in models:
                yield model

    async def _list(self, read: Callable[[Index], Result]) -> Result:
        self._require_whole(self.ready)
        with self._keeper.healing():
            return await asyncio.to_thread(read, self._keeper.index)

    def _require_whole(self, whole: bool) -> None:
        """A list from half an index would look like a whole series."""
        if not whole:
            raise BusyError(_UNREACHABLE if self._unreachable else _INDEXING)

    async def _current(self, address: Address) -> Indexed:
        """Every request checks the file itself, so a change is seen before any watcher tells."""
        for _ in range(_TRIES):
            was_whole = self.ready
            try:
                try:
                    found = self._keeper.index.find(address)
                except IndexLockedError:
                    found = await asyncio.to_thread(self._keeper.index.find_when_written, address)
                if found is None:
                    self._require_whole(was_whole)
                    raise NotFoundError("no instance has these UIDs")
                if _unchanged(found[0]):
                    return found
                await self._keeper.scanner.refresh(found[0].path)
            except IndexFaultError as fault:
                self._keeper.heal(fault)
                continue
            self._note_reach()
            if not self._keeper.scanner.reaches(found[0].path):
                raise BusyError(_UNREACHABLE)
        raise SourceChangedError("the file is being written; try again shortly")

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
            self._note_reach()  # a request may have seen the change, and failed before it told
            self._note_unwatched()
            self._notice(set(self._keeper.scanner.unreachable))

    async def _catch_up(self) -> None:
        paths, self._changed = self._changed, set()
        keeper, index, started = self._keeper, self._keeper.index, monotonic()
        if not keeper.whole:
            paths = {str(self._root)}
        try:
            with keeper.healing():
                # A new index would lack a file that changed while it was read.
                for _ in range(1 if keeper.whole else _TRIES):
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
        self._note_reach()
        self._note_unwatched()
        # What is out of reach is missing from an index that never knew it.
        if index is keeper.index and not (self._unreachable and keeper.emptied):
            self._report(counts, first=not keeper.whole)
            keeper.whole, keeper.emptied = True, False

    def _report(self, counts: tuple[int, dict[str, int]], first: bool) -> None:
        (_, before), (instances, skipped) = self._counts, counts
        self._counts = counts
        if first:
            _log.info("%d instances indexed, %d files skipped", instances, sum(skipped.values()))
        for reason, count in skipped.items():
            if reason == CUT_SHORT and count > before.get(reason, 0):
                self._faults.report("duplicate", f"a file is skipped: {reason}")
            elif reason != CUT_SHORT and before.get(reason) != count:
                _log.warning("%d skipped: %s", count, reason)

    def _note_reach(self) -> None:
        before, self._unreachable = self._unreachable, bool(self._keeper.scanner.unreachable)
        if self._unreachable and not before:
            self._faults.report("share", f"{_LAST_KNOWN}; its pictures get a 503 until it is back")
        elif before and not self._unreachable:
            _log.info("the folder can be reached again")
            self._notice({str(self._root)})

    def _note_unwatched(self) -> None:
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


def _unchanged(file: SourceFile) -> bool:
    try:
        return file_version(os.stat(file.path)) == file.version  # noqa: PTH116
    except OSError:
        return False


def _batches(listed: list[Listed]) -> Iterator[list[Address]]:
    """A job for each slice would cost more than reading it. A header grows with its frames."""
    batch: list[Address] = []
    for entry in listed:
        batch.append(entry.address)
        if entry.frames > 1 or len(batch) == _BATCH:
            yield batch
            batch = []
    if batch:
        yield batch
