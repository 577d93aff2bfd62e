"""Holds a folder's index, and puts another in its place when it fails."""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.errors import BusyError
from sinclair_engine.pool.pool import Pool
from sinclair_engine.runtime.cache_folder import cache_folder
from sinclair_service.sources.folder.database import IndexFaultError
from sinclair_service.sources.folder.index import Index
from sinclair_service.sources.folder.scanner import Scanner
from sinclair_service.sources.folder.shares import Shares
from sinclair_service.sources.folder.watcher import Watcher

TRIES = 3
UNREACHABLE = "the folder cannot be reached; its share may not be mounted"
LAST_KNOWN = CodedWarning(
    "folder-unreachable",
    "the folder, or a share in it, cannot be reached, so its last known list is served",
)
_INDEXING = "the folder is still being indexed; try again shortly"
_FULL = "the index cannot be written, so it is kept in memory until the next start"
_log = logging.getLogger("sinclair.folder")


def index_file(root: Path) -> Path | None:
    """Where the index of `root` is kept between runs, if there is such a place outside it."""
    folder = cache_folder("index")
    if folder is None or folder.resolve().is_relative_to(root):
        return None
    return folder / f"{hashlib.blake2b(os.fsencode(root), digest_size=12).hexdigest()}.sqlite"


class IndexKeeper:
    def __init__(self, root: Path, pool: Pool, watcher: Watcher) -> None:
        self._root, self._pool, self._faults, self._watcher = root, pool, pool.faults, watcher
        self.shares, self.reachable = Shares(), True
        self.whole = False
        """Whether the index holds all of the folder."""
        self.index, self.scanner = self._open(index_file(root))
        self.emptied = self.scanner.began_empty
        """Whether it is new, or has lost what it knew."""

    def close(self) -> None:
        self.index.database.close()

    def not_whole_error(self) -> BusyError:
        """A list from half an index would look like a whole series."""
        return BusyError(_INDEXING if self.reachable else UNREACHABLE)

    def update_reachable(self) -> None:
        before = self.reachable
        self.reachable = not (self.scanner.unreachable or self.shares.any_hangs)
        if before and not self.reachable:
            self._faults.report("share", f"{LAST_KNOWN}; its pictures get a 503 until it is back")
        elif self.reachable and not before:
            _log.info("the folder can be reached again")
            self._watcher.notice({str(self._root)})

    @contextmanager
    def healing(self) -> Iterator[None]:
        """The error still reaches the caller, which is to try again."""
        try:
            yield
        except IndexFaultError as fault:
            self.heal(fault)
            raise

    def heal(self, fault: IndexFaultError) -> None:
        old, scanner = self.index, self.scanner
        if fault.database is not old.database:  # it has been replaced already
            return
        if fault.kind == "full" and old.database.file:
            self._faults.report("disk_full", _FULL)
            self.index, self.scanner = self._open(None)
            try:
                self.index.copy_from(old)
            except BusyError:
                self.whole, self.emptied = False, True
            old.database.close()
        else:
            self._faults.report(
                "index", "the index was deleted or damaged, and is being built again"
            )
            old.database.close()
            # A file that is only new may be sound: a replica that shares it may have mended it.
            if fault.kind == "damaged":
                old.database.erase()
            self.index, self.scanner = self._open(index_file(self._root))
            self.whole, self.emptied = False, True
        self.scanner.remember(scanner)
        self._watcher.notice({str(self._root)})

    def _open(self, file: Path | None) -> tuple[Index, Scanner]:
        try:
            index = Index(file)
            return index, Scanner(index, self._pool, self._root, self._watcher.watch, self.shares)
        except IndexFaultError:
            if file is None:
                raise
        self._faults.report("disk_full", _FULL)
        return self._open(None)
