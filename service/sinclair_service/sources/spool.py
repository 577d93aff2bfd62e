"""Temporary files for the engine processes to read: uploads, and what the upstream sent."""

import fcntl
import itertools
import os
import shutil
import tempfile
import weakref
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from sinclair_engine.errors import BusyError
from sinclair_engine.jobs.origin import SourceFile, file_version
from sinclair_engine.runtime.cache_folder import is_private
from sinclair_engine.runtime.faults import Faults
from sinclair_service.sources.spool_file import Draft, Piece

MEMORY_BYTES = 96 << 20
"""How much may be spooled in memory while the disk is full."""

_PREFIX = "sinclair-spool-"
_DAMAGED = "the spool was deleted or damaged; what it held is fetched again"
Write = Callable[[Piece], Awaitable[object]]


@dataclass(eq=False)
class Spooled:
    """The file is removed when the last reference to this goes, so never under a render."""

    file: SourceFile
    digest: str
    nbytes: int
    content_type: str
    in_memory: bool
    discard: Callable[[], object] = field(init=False)


class Spool:
    """A private folder. It holds a lock, so that one left by a killed service is recognised."""

    def __init__(self, faults: Faults) -> None:
        with suppress(OSError):  # there may be no temporary folder at all
            _sweep()
        self._faults, self._closing = faults, ExitStack()
        self._numbers = itertools.count()
        self._folder: Path | None = None  # made on first use, so that a folder source needs none
        self._drafts_in_memory: set[Draft] = set()

    def close(self) -> None:
        self._closing.close()

    async def add(
        self, instance: str, produce: Callable[[Write], Awaitable[str]], hashed: bool = True
    ) -> Spooled:
        """`produce` writes the bytes, and gives their type. Only a `hashed` file has a digest."""
        draft = Draft(self._new_file, self._to_memory, hashed)
        try:
            content_type = await produce(draft.write)
            status = draft.finish()
        except BaseException:
            self._remove(draft)
            raise
        source = SourceFile(draft.path, file_version(status), instance=instance)
        in_memory = draft in self._drafts_in_memory
        digest = draft.digest.hexdigest() if hashed else ""
        spooled = Spooled(source, digest, draft.nbytes, content_type, in_memory)
        spooled.discard = weakref.finalize(spooled, self._remove, draft)
        return spooled

    def intact(self, spooled: Spooled) -> bool:
        with suppress(OSError):
            if file_version(os.stat(spooled.file.path)) == spooled.file.version:  # noqa: PTH116
                return True
        self._faults.report("spool", _DAMAGED)
        return False

    def _new_file(self) -> BinaryIO:
        if self._folder and not _is_ours(self._folder):
            self._faults.report("spool", _DAMAGED)
            self._closing.close()
            self._folder = None
        if not self._folder:
            with suppress(FileExistsError):  # it may have gone with the folder
                Path(tempfile.gettempdir()).mkdir(0o700, parents=True)
            folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
            self._closing.callback(shutil.rmtree, folder, ignore_errors=True)
            lock = os.open(folder, os.O_RDONLY)
            self._closing.callback(os.close, lock)
            fcntl.flock(lock, fcntl.LOCK_EX)
            self._folder = folder
        return open(f"{self._folder}/{next(self._numbers)}", "xb+", buffering=0)  # noqa: PTH123

    def _to_memory(self, draft: Draft, error: OSError) -> None:
        """Checks that the draft may be, or stay, in memory."""
        self._faults.report(
            "disk_full", f"the spool cannot be written ({error.strerror}); using memory"
        )
        self._drafts_in_memory.add(draft)
        taken = sum(other.nbytes for other in list(self._drafts_in_memory))
        if taken > MEMORY_BYTES or not hasattr(os, "memfd_create"):
            raise BusyError(f"the file cannot be spooled: {error.strerror}")

    def _remove(self, draft: Draft) -> None:
        self._drafts_in_memory.discard(draft)
        draft.remove()


def _is_ours(folder: Path) -> bool:
    """Once it has gone from a shared folder, anybody may make another of its name."""
    with suppress(OSError):
        return is_private(folder)
    return False


def _sweep() -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY | os.O_NOFOLLOW)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                # An empty one may belong to a service that is just about to lock it.
                if os.fstat(descriptor).st_uid == os.getuid() and any(folder.iterdir()):
                    shutil.rmtree(folder)
            finally:
                os.close(descriptor)
