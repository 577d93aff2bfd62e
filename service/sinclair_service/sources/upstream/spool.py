"""The files fetched from the upstream, which the engine processes read."""

import asyncio
import fcntl
import hashlib
import itertools
import os
import shutil
import tempfile
import weakref
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sinclair_engine.errors import BusyError
from sinclair_engine.jobs import SourceFile, file_version

_PREFIX = "sinclair-spool-"
Write = Callable[[bytes], Awaitable[object]]


@dataclass(eq=False)
class Spooled:
    """The file is removed when the last reference to this goes, so never under a render."""

    file: SourceFile
    digest: str
    nbytes: int
    content_type: str


class Spool:
    """A private folder. It holds a lock, so that one left by a killed service can be told."""

    def __init__(self) -> None:
        _sweep()
        self._folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        self._lock = os.open(self._folder, os.O_RDONLY)
        fcntl.flock(self._lock, fcntl.LOCK_EX)
        self._numbers = itertools.count()

    def close(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
        os.close(self._lock)

    async def add(self, instance: str, produce: Callable[[Write], Awaitable[str]]) -> Spooled:
        """`produce` writes the bytes, and gives their type."""
        path, digest = self._folder / str(next(self._numbers)), hashlib.sha256()

        def keep(piece: bytes) -> None:
            digest.update(piece)
            try:
                file.write(piece)
                file.flush()
            except OSError as error:
                raise _full(error) from None

        try:
            file = path.open("xb")
        except OSError as error:
            raise _full(error) from None
        try:
            with file:
                content_type = await produce(lambda piece: asyncio.to_thread(keep, piece))
                status = os.fstat(file.fileno())
        except BaseException:
            path.unlink(missing_ok=True)
            raise
        source = SourceFile(str(path), file_version(status), instance=instance)
        spooled = Spooled(source, digest.hexdigest(), status.st_size, content_type)
        weakref.finalize(spooled, path.unlink, missing_ok=True)
        return spooled


def _full(error: OSError) -> BusyError:
    return BusyError(f"the upstream's reply cannot be spooled: {error.strerror}")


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
