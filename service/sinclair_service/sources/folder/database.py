"""The SQLite file under an index: private, checked, and replaced when it cannot be trusted.

It has no write-ahead log. That would need a file that is mapped into memory, and if that file were
cut short, the next read would kill the whole service.
"""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Literal

from sinclair_engine.errors import BusyError

_SUFFIXES = ("", "-journal", "-wal", "-shm")
_CANNOT_WRITE = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY)
_LOCKED = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


class IndexFaultError(BusyError):
    """The index cannot be used as it is."""

    def __init__(self, database: "Database", kind: Literal["replaced", "damaged", "full"]) -> None:
        super().__init__("the folder's index is being built again; try again shortly")
        self.database, self.kind = database, kind


class IndexLockedError(BusyError):
    """It is being written."""


class Database:
    """With no file, it is in memory."""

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
        """A new connection, used as one transaction."""
        with self.checked(), closing(self._connect()) as connection, connection:
            self.check()  # so that nothing is written to another replica's new file
            connection.execute("PRAGMA synchronous = NORMAL")
            yield connection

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
        except (sqlite3.Error, OSError, ValueError) as error:  # a ValueError is from its JSON
            self.check()
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in _LOCKED:
                raise IndexLockedError("the folder's index is locked; try again shortly") from None
            full = code in _CANNOT_WRITE or isinstance(error, OSError)
            raise IndexFaultError(self, "full" if full else "damaged") from None

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self._uri, timeout=60, uri=True, check_same_thread=False)

    def _open(self, schema: str, version: int) -> sqlite3.Connection:
        with self.guarded():
            if self.file:
                self.file.touch(mode=0o600)  # it holds patients' names
                self._identity = self._inode()  # first, so that any later file is noticed
                self.file.chmod(0o600)
            connection = self._connect()
            try:
                if connection.execute("PRAGMA user_version").fetchone()[0] not in (0, version):
                    raise sqlite3.DatabaseError("another schema")
                if connection.execute("PRAGMA quick_check").fetchone()[0] != "ok":
                    raise sqlite3.DatabaseError("damaged")
                if not connection.execute("PRAGMA user_version").fetchone()[0]:
                    script = f"BEGIN IMMEDIATE; {schema} PRAGMA user_version = {version}; COMMIT;"
                    connection.executescript(script)
                connection.execute("PRAGMA busy_timeout = 0")
            except sqlite3.Error:
                connection.close()
                raise
            return connection

    def _inode(self) -> object:
        with suppress(OSError):
            return self.file and self.file.stat().st_ino
        return None
