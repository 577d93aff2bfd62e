"""Brings an index up to date with the files. The engine processes read the headers."""

import asyncio
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Never

from tqdm import tqdm

from sinclair_engine.dicom.index_entry import Entry
from sinclair_engine.errors import BusyError, RenderTimeoutError, TooLargeError, UnreadableError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.metadata.jobs import IndexJob, Skipped
from sinclair_engine.pool.pool import Pool
from sinclair_service.sources.folder.index import Index
from sinclair_service.sources.folder.shares import NO_ANSWER, Shares
from sinclair_service.sources.folder.walk import Walk, has_vanished, identity
from sinclair_service.sources.keywords import INDEXED

_BATCH = 32
_Change = tuple[SourceFile, Entry | Skipped | None]


class Scanner:
    def __init__(
        self, index: Index, pool: Pool, root: Path, watch: Callable[[str], None], shares: Shares
    ) -> None:
        self._watch, self._shares = watch, shares
        self._index, self._pool, self._root = index, pool, str(root)
        self._mounts = self._recorded_mounts = index.mounts()
        self.began_empty = index.is_empty()
        self.unreachable: set[str] = set()
        """Places that held files and cannot be read now. What is known of them is kept."""

    def reaches(self, path: str) -> bool:
        return not _is_under(path, self.unreachable)

    def device_of(self, path: str) -> str:
        """That of the innermost mount over it. Empty until a scan has ended."""
        while path and path not in self._mounts:
            path = path.rpartition("/")[0]
        return self._mounts.get(path, "").partition(":")[0]

    def mount_points(self) -> list[str]:
        """One for each device."""
        return list({self.device_of(path): path for path in (self._root, *self._mounts)}.values())

    def remember(self, other: "Scanner") -> None:
        """A new index must not take a bare mount point for an empty archive either."""
        self._mounts = other._mounts | self._mounts

    async def refresh(
        self, *paths: str, progress: bool = False, limit: float | None = None
    ) -> bool:
        """Reads the files at or under `paths` that are new or changed, and drops those gone.

        The result is false if a file changed or went before it could be read. Listing the files
        for more than `limit` seconds raises a TimeoutError.
        """
        async with asyncio.timeout(limit):
            compare = partial(self._compare, paths)
            stale, settled, mounts = await self._shares.scan_threads.run(compare)
        batches = (tuple(stale[at : at + _BATCH]) for at in range(0, len(stale), _BATCH))
        hidden = not (progress and stale)
        with tqdm(
            total=len(stale), desc="Indexing", unit=" files", disable=hidden, mininterval=0.5
        ) as bar:
            lanes = [self._read_batches(batches, bar) for _ in range(self._pool.size)]
            outcomes = await asyncio.gather(*lanes, return_exceptions=True)
        for outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome
        # Removals come last, so that an instance whose file has moved is not missing meanwhile.
        if settled:
            await asyncio.to_thread(self._index.update, settled)
        self._mounts = mounts
        if mounts != self._recorded_mounts:
            await asyncio.to_thread(self._index.remember_mounts, mounts)
            self._recorded_mounts = mounts
        return all(outcomes)

    def _compare(
        self, paths: tuple[str, ...]
    ) -> tuple[list[SourceFile], list[_Change], dict[str, str]]:
        known: dict[str, str] = {}
        walk, root = Walk(self._watch), _identity_of(self._root)
        vanished, index_file = self._vanished(), self._index.database.file
        for path in paths:
            known |= self._index.versions(path)
            walk.add(path, index_file and index_file.parent)
        self._shares.record_scan(walk.devices, whole_folder=self._root in paths)
        vanished |= self._vanished()  # a share may go, or come back, in the middle of a walk
        if root != _identity_of(self._root):
            vanished.add(self._root)
        readable_before = [path for path, version in known.items() if version]
        unreadable = {place for place in walk.unreadable if _holds_any(place, readable_before)}
        earlier = {p for p in self.unreachable - self._mounts.keys() if not _is_under(p, paths)}
        # Another scan may set the attribute at any moment.
        self.unreachable = unreachable = vanished | unreadable | earlier

        mounts = {
            p: was for p, was in self._mounts.items() if p in vanished or not _is_under(p, paths)
        }
        if walk.found and root and self._root not in vanished:
            walk.mounts[self._root] = root
        mounts |= {p: folder for p, folder in walk.mounts.items() if _holds_any(p, walk.found)}

        found = {p: version for p, version in walk.found.items() if not _is_under(p, unreachable)}
        gone = (path for path in known.keys() - found.keys() if not _is_under(path, unreachable))
        stale: list[SourceFile] = []
        settled: list[_Change] = [(SourceFile(path, ""), None) for path in gone]
        for path, version in found.items():
            if isinstance(version, Skipped):
                if known.get(path) != "":  # or else each rescan would count as a change
                    settled.append((SourceFile(path, ""), version))
            elif known.get(path) != version:
                stale.append(SourceFile(path, version))
        return sorted(stale), settled, mounts

    def _vanished(self) -> set[str]:
        """A mount point beneath the root that has itself been removed is gone for good."""
        return {
            path
            for path, was in self._mounts.items()
            if has_vanished(path, was) and (path == self._root or os.path.lexists(path))
        }

    async def _read_batches(
        self, batches: Iterator[tuple[SourceFile, ...]], bar: "tqdm[Never]"
    ) -> bool:
        missed = 0
        for batch in batches:
            changes = await self._read(batch)
            await asyncio.to_thread(self._index.update, changes)
            missed += len(batch) - len(changes)
            bar.update(len(batch))
        return not missed

    async def _read(self, files: tuple[SourceFile, ...]) -> list[_Change]:
        try:
            # A lone file is usually one that a request has just found changed.
            urgency = Urgency.BULK if len(files) > 1 else Urgency.NOW
            entries = await self._pool.run(IndexJob(files, INDEXED), urgency)
        except (RenderTimeoutError, TooLargeError, UnreadableError) as error:
            if self._shares.any_hangs:
                raise BusyError(NO_ANSWER) from None
            if len(files) > 1:  # one file must not cost its neighbours their place
                return [change for file in files for change in await self._read((file,))]
            # On a share the delay may not be the file's fault, so the next scan tries again.
            lasting = self._shares.all_local or not isinstance(error, RenderTimeoutError)
            entries = [Skipped("reading its header crashed or took too long", lasting)]
        # What has changed or gone since the walk keeps its entry: its share may have just vanished.
        return [change for change in zip(files, entries, strict=True) if change[1] is not None]


def _identity_of(folder: str) -> str | None:
    with suppress(OSError):
        return identity(Path(folder).stat()) if Path(folder).is_dir() else None
    return None


def _is_under(path: str, places: Iterable[str]) -> bool:
    return any(path == place or path.startswith(place.rstrip("/") + "/") for place in places)


def _holds_any(place: str, paths: Iterable[str]) -> bool:
    return any(_is_under(path, [place]) for path in paths)
