"""One file of the spool, while it is being written."""

import asyncio
import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from sinclair_engine.errors import BusyError

Piece = bytes | memoryview
_THREADED_FROM = 1 << 20  # less is written sooner than a thread is woken


class Draft:
    """A file that is being written. It moves into memory if the disk will not take it."""

    def __init__(
        self,
        create: Callable[[], BinaryIO],
        to_memory: Callable[["Draft", OSError], None],
        hashed: bool,
    ) -> None:
        self._to_memory, self._hashed = to_memory, hashed
        self._waiting: list[Piece] = []
        self._failure: OSError | None = None
        self.digest, self.nbytes, self._flushed, self.path = hashlib.sha256(), 0, 0, ""
        self._file: BinaryIO | None = None
        try:
            self._file = create()
            self.path = str(self._file.name)
        except OSError as error:
            self._failure = _bare(error)

    async def write(self, piece: Piece) -> None:
        self._waiting.append(piece)
        self.nbytes += len(piece)
        if self.nbytes - self._flushed >= _THREADED_FROM:
            await asyncio.to_thread(self._flush)

    def finish(self) -> os.stat_result:
        self._flush()
        assert self._file
        status = os.fstat(self._file.fileno())
        if not self._failure:
            self._file.close()  # a file in memory lasts only while it is open
        return status

    def remove(self) -> None:
        if self._file:
            self._file.close()
        if self.path and not self.path.startswith("/proc/"):
            with suppress(OSError):
                Path(self.path).unlink()

    def _flush(self) -> None:
        data, self._waiting, before, self._flushed = self._waiting, [], self._flushed, self.nbytes
        for piece in data if self._hashed else ():
            self.digest.update(piece)
        if self._file and not self._failure:
            try:
                return _write_all(self._file, data)
            except OSError as error:
                self._failure = _bare(error)
        assert self._failure
        self._to_memory(self, self._failure)
        if not self.path.startswith("/proc/"):
            data.insert(0, os.pread(self._file.fileno(), before, 0) if self._file else b"")
            self.remove()
            self._file = os.fdopen(os.memfd_create("sinclair-spool"), "wb", buffering=0)
            self.path = f"/proc/{os.getpid()}/fd/{self._file.fileno()}"
        assert self._file
        try:
            return _write_all(self._file, data)
        except OSError as error:
            raise BusyError(f"the file cannot be spooled: {error.strerror}") from None


def _write_all(file: BinaryIO, pieces: list[Piece]) -> None:
    for piece in pieces:
        rest = memoryview(piece)
        while rest:
            rest = rest[file.write(rest) :]


def _bare(error: OSError) -> OSError:
    """A traceback would hold the frames of our callers, and so keep this very file for ever."""
    return OSError(error.errno, error.strerror)
