"""The SQLite file under an index: private, and replaced when it cannot be trusted.

It has no write-ahead log. That would need a file that is mapped into memory, and if that file were
cut short, the next read would kill the whole service.
"""

import os
import secrets
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from json import JSONDecodeError
from pathlib import Path
from typing import Literal

from sinclair_engine.errors import BusyError
from sinclair_engine.runtime.cancellation import IS_CANCELLED
from sinclair_engine.runtime.exhaustion import ExhaustedError, raise_if_exhausted

_SUFFIXES = ("", "-journal", "-wal", "-shm")
_CANNOT_WRITE = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
_UNREAD = (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_SHORT_READ)
# Without a descriptor SQLite cannot open a file, or gets one only at its second, read-only try.
_CANNOT_OPEN = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
_LOCKED = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL)
_LOCK_SECONDS, _STEPS_BETWEEN_LOOKS = 10, 20_000
_Kind = Literal["replaced", "damaged", "full"]


class IndexFaultError(BusyError):
    """The index cannot be used as it is."""

    def __init__(self, database: "Database", kind: _Kind) -> None:
        super().__init__("the folder's index is being built again; try again shortly")
        self.database, self.kind = database, kind


class IndexLockedError(BusyError):
    """It is being written."""


class IndexInterruptedError(BusyError):
    """The statement was stopped, since its call has been cancelled."""


class Database:
    """With no file, it is in memory. Damage is found when it is read, and not at the start."""

    def __init__(self, file: Path | None, schema: str, version: int) -> None:
        self.file = file
        self._identity: object = None
        self._uri = (
            f"{file.as_uri()}?mode=rw" if file else f"file:/{secrets.token_hex(8)}?vfs=memdb"
        )
        try:
            self.persistent = self._open(schema, version)
        except IndexFaultError as fault:
            if fault.kind == "full":
                raise
            if fault.kind == "damaged":
                self.erase()
            self.persistent = self._open(schema, version)
        """A connection that stays open, and that fails at once where another would wait."""

    def close(self) -> None:
        self.persistent.close()

    def erase(self) -> None:
        for suffix in _SUFFIXES if self.file else ():
            with suppress(OSError):
                Path(f"{self.file}{suffix}").unlink()

    @contextmanager
    def connect(self) -> Iterator[sqlite3.Connection]:
        """A new connection. It holds a lock only during a statement, or from a BEGIN to its end."""
        with self.checked(), closing(self._connect(self._uri)) as connection, connection:
            self.check()  # so that nothing is written to another replica's new file
            connection.set_progress_handler(IS_CANCELLED.get(), _STEPS_BETWEEN_LOOKS)
            connection.execute("PRAGMA temp_store = MEMORY")
            yield connection

    def connect_without_locks(self) -> sqlite3.Connection:
        """It may read a commit that is half done, so nothing that it gives can be trusted as is."""
        return self._connect(f"{self._uri}&immutable=1")

    def check(self) -> None:
        """A file that was removed still answers the connection that has it open."""
        if self._inode() != self._identity:
            raise IndexFaultError(self, "replaced")

    @contextmanager
    def checked(self) -> Iterator[None]:
        """What is read from a file that is replaced meanwhile does not count."""
        self.check()
        with self.guarded():
            yield
        self.check()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, MemoryError, JSONDecodeError) as error:
            raise_if_exhausted(error)
            self.check()
            raise self._explained(error) from None

    def _explained(self, error: Exception) -> BusyError:
        code = getattr(error, "sqlite_errorcode", 0)
        if code & 0xFF in _LOCKED:
            return IndexLockedError("the folder's index is locked; try again shortly")
        if code == sqlite3.SQLITE_INTERRUPT:
            return IndexInterruptedError(
                "reading the folder's index was interrupted; try again shortly"
            )
        if code in (sqlite3.SQLITE_NOMEM, sqlite3.SQLITE_IOERR_NOMEM):
            return ExhaustedError()
        if code & 0xFF in _CANNOT_OPEN:
            return self._why_unopened()
        full = (code & 0xFF in _CANNOT_WRITE and code not in _UNREAD) or isinstance(error, OSError)
        return IndexFaultError(self, "full" if full else "damaged")

    def _why_unopened(self) -> BusyError:
        """SQLite does not say. If nothing is wrong with the file or its folder, nothing lasts."""
        if self.file:
            try:
                tempfile.TemporaryFile(dir=self.file.parent).close()
            except OSError as error:
                raise_if_exhausted(error)
                return IndexFaultError(self, "full")
            if not os.access(self.file, os.R_OK | os.W_OK):
                return IndexFaultError(self, "damaged")
        return ExhaustedError()

    def _connect(self, uri: str) -> sqlite3.Connection:
        return sqlite3.connect(
            uri, _LOCK_SECONDS, isolation_level=None, check_same_thread=False, uri=True
        )

    def _open(self, schema: str, version: int) -> sqlite3.Connection:
        with self.guarded():
            if self.file:
                self.file.touch(mode=0o600)  # it holds patients' names
                self._identity = self._inode()  # first, so that any later file is noticed
                self.file.chmod(0o600)
            connection = self._connect(self._uri)
            try:
                if not _version_of(connection):
                    _create(connection, f"{schema} PRAGMA user_version = {version};")
                if _version_of(connection) != version:
                    raise sqlite3.DatabaseError("another schema")
                connection.execute("SELECT * FROM totals, mounts").fetchall()  # a start reads them
                connection.execute("PRAGMA busy_timeout = 0")
            except BaseException:
                connection.close()
                raise
            return connection

    def _inode(self) -> object:
        try:
            return self.file and self.file.stat().st_ino
        except OSError as error:
            raise_if_exhausted(error)
            return None


def _version_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _create(connection: sqlite3.Connection, script: str) -> None:
    try:
        connection.executescript(f"BEGIN IMMEDIATE; {script} COMMIT;")
    except sqlite3.OperationalError:
        connection.rollback()
        if not _version_of(connection):  # or else another replica has just created it
            raise
