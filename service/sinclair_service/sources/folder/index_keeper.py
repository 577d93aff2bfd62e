"""Holds a folder's index, and puts another in its place when it fails."""

import hashlib
import logging
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.errors import BusyError
from sinclair_engine.pool.pool import Pool
from sinclair_engine.runtime.cache_folder import cache_folder
from sinclair_engine.runtime.exhaustion import raise_if_exhausted
from sinclair_service.sources.folder.database import IndexFaultError
from sinclair_service.sources.folder.index import Index
from sinclair_service.sources.folder.index_threads import IndexThreads
from sinclair_service.sources.folder.scanner import Scanner
from sinclair_service.sources.folder.shares import Shares
from sinclair_service.sources.folder.walk import status_of

TRIES = 3
UNREACHABLE = "the folder cannot be reached; its share may not be mounted"
LAST_KNOWN = CodedWarning(
    "folder-unreachable",
    "the folder, or a share in it, cannot be reached, so its last known list is served",
)
INDEXING = "the folder is still being indexed"
_FULL = "the index cannot be written, so it is kept in memory until the next start"
_TOO_LARGE = "the index cannot be written, and is too large for memory, so it falls behind"
_SHARE_OF_MEMORY = 16  # an index in memory may take this fraction of the budget
_log = logging.getLogger("sinclair.folder")


def index_file(root: Path) -> Path | None:
    """Where the index of `root` is kept between runs, if there is such a place outside it."""
    folder = cache_folder("index")
    if folder is None or folder.resolve().is_relative_to(root):
        return None
    return folder / f"{hashlib.blake2b(os.fsencode(root), digest_size=12).hexdigest()}.sqlite"


class IndexKeeper:
    def __init__(
        self,
        root: Path,
        pool: Pool,
        watch: Callable[[str], None],
        notice: Callable[[set[str]], None],
    ) -> None:
        self._root, self._pool, self._faults = root, pool, pool.faults
        self._watch, self._notice = watch, notice
        self._max_bytes_in_memory = pool.plan.total // _SHARE_OF_MEMORY
        self.shares, self.threads, self.reachable = Shares(), IndexThreads(), True
        self.whole, self.incomplete_since = False, monotonic()
        """Whether the index holds all of the folder, and since when it does not."""
        self.index, self.scanner, self.emptied = self._open(index_file(root))
        """`emptied` is whether it is new, or has lost what it knew."""

    def close(self) -> None:
        self.index.database.close()

    def not_whole_error(self) -> BusyError:
        """A list from half an index would look like a whole series."""
        return BusyError(f"{INDEXING}; try again shortly" if self.reachable else UNREACHABLE)

    def update_reachable(self) -> None:
        before = self.reachable
        self.reachable = not (self.scanner.unreachable or self.shares.any_hangs)
        if before and not self.reachable:
            self._faults.report("share", f"{LAST_KNOWN}; its pictures get a 503 until it is back")
        elif self.reachable and not before:
            _log.info("the folder can be reached again")
            self._notice({str(self._root)})

    @contextmanager
    def healing(self) -> Iterator[None]:
        """The error still reaches the caller, which is to try again."""
        try:
            yield
        except IndexFaultError as fault:
            self.heal(fault)
            raise

    def heal(self, fault: IndexFaultError) -> None:
        """If it raises a `BusyError`, the old index stays, and its fault will show again."""
        old, scanner = self.index, self.scanner
        if fault.database is not old.database:  # it has been replaced already
            return
        if fault.kind != "full":
            self._start_anew(fault)
        elif _size_of(old.database.file) <= self._max_bytes_in_memory:
            self._move_to_memory()
        else:
            self._faults.report("disk_full", _TOO_LARGE)
            return
        old.database.close()
        self.scanner.remember(scanner)
        self._notice({str(self._root)})

    def _start_anew(self, fault: IndexFaultError) -> None:
        self._faults.report("index", "the index was deleted or damaged, and is being built again")
        self._lose_everything()
        # A file that is only new may be sound: a replica that shares it may have mended it.
        if fault.kind == "damaged":
            fault.database.erase()
        if (file := index_file(self._root)) != fault.database.file:
            _require_a_descriptor()  # without one, every cache folder seems unwritable
        self.index, self.scanner, _ = self._open(file)

    def _move_to_memory(self) -> None:
        self._faults.report("disk_full", _FULL)
        old = self.index
        self.index, self.scanner, _ = self._open(None)
        try:
            self.index.copy_from(old)
        except BusyError:
            self._lose_everything()

    def _lose_everything(self) -> None:
        if self.whole:
            self.incomplete_since = monotonic()
        self.whole, self.emptied = False, True

    def _open(self, file: Path | None) -> tuple[Index, Scanner, bool]:
        try:
            index = Index(file, self._max_bytes_in_memory)
            writing = self.threads.writing
            scanner = Scanner(index, self._pool, self._root, self._watch, self.shares, writing)
            return index, scanner, not index.has_been_whole()
        except IndexFaultError:
            if file is None:
                raise
        self._faults.report("disk_full", _FULL)
        return self._open(None)


def _size_of(file: Path | None) -> float:
    """An index that is in memory and full has no smaller place to go."""
    status = file and status_of(str(file))
    return status.st_size if status else math.inf


def _require_a_descriptor() -> None:
    try:
        os.close(os.open("/", os.O_RDONLY))
    except OSError as error:
        raise_if_exhausted(error)
