"""A folder's index, in SQLite. It is a cache: one that is damaged or outdated is built anew."""

import os
import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sinclair_service.sources.folder.database import Database
from sinclair_service.sources.folder.index_writer import (
    CUT_SHORT,
    SUPERSEDED,
    Change,
    IndexWriter,
)
from sinclair_service.sources.folder.lookups import Lookups
from sinclair_service.sources.folder.revisions import Revisions
from sinclair_service.sources.folder.schema import SCHEMA, SCHEMA_VERSION
from sinclair_service.sources.interface import Address

_DUPLICATES = {
    CUT_SHORT: "it is cut short, and a whole file has the same UIDs",
    SUPERSEDED: "a newer file has the same UIDs",
}
_FILES_AT_ONCE = 64
_ROWS_TO_A_COMMIT = 5000  # each may be on a page that is held in memory until then
_WRITING = "PRAGMA synchronous = NORMAL; PRAGMA cache_spill = OFF; PRAGMA cache_size = -4096;"


class Counts(NamedTuple):
    instances: int
    skipped: dict[str, int]  # how many files have each problem


class Index:
    """Its methods may wait, so they are for threads. Those that write are for one at a time."""

    def __init__(self, file: Path | None, max_bytes_in_memory: int = 1 << 30) -> None:
        self.database = Database(file, SCHEMA, SCHEMA_VERSION)
        self.connect, self._max_bytes_in_memory = self.database.connect, max_bytes_in_memory
        self.revisions = Revisions()
        self.lookups = Lookups(self.database, self.revisions)
        self._writes = 0  # the count of commits that the revisions take into account

    def copy_from(self, other: "Index") -> None:
        with other.connect() as source, self.connect() as target:
            source.execute("BEGIN").execute("SELECT * FROM totals").fetchall()
            source.backup(target)

    def has_been_whole(self) -> bool:
        """Until then it is no last known list: its first scan may have been cut short."""
        with self.connect() as database:
            return bool(database.execute("SELECT has_been_whole FROM totals").fetchone()[0])

    def mark_as_whole(self) -> None:
        with self.connect() as database:
            database.execute("UPDATE totals SET has_been_whole = TRUE")

    def mounts(self) -> dict[str, str]:
        """The root and each mount point beneath it, with which folder it was when it held files."""
        with self.connect() as database:
            rows = database.execute("SELECT * FROM mounts")
            return {os.fsdecode(path): identity for path, identity in rows}

    def remember_mounts(self, mounts: dict[str, str]) -> None:
        with self.connect() as database:
            database.execute("BEGIN IMMEDIATE").execute("DELETE FROM mounts")
            rows = [(os.fsencode(path), identity) for path, identity in mounts.items()]
            database.executemany("INSERT INTO mounts VALUES (?,?)", rows)

    def update(self, changes: Sequence[Change]) -> None:
        """Readers are locked out only during a commit, and each commit is small."""
        with self.connect() as database:
            database.executescript(_WRITING)
            if not self.database.file:
                database.execute(f"PRAGMA max_page_count = {self._max_bytes_in_memory // 4096}")
            changed, committed = set[Address](), 0
            for at in range(0, len(changes), _FILES_AT_ONCE):
                if not database.in_transaction:
                    self._notice_other_writers(database.execute("BEGIN IMMEDIATE").connection)
                changed |= IndexWriter(database).write(changes[at : at + _FILES_AT_ONCE])
                is_last = at + _FILES_AT_ONCE >= len(changes)
                if is_last or database.total_changes - committed > _ROWS_TO_A_COMMIT:
                    database.execute("UPDATE totals SET writes = writes + 1").execute("COMMIT")
                    self._writes += 1
                    self.revisions.advance(changed)
                    changed, committed = set(), database.total_changes

    def counts(self) -> Counts:
        with self.connect() as database:
            self._notice_other_writers(database.execute("BEGIN").connection)
            (instances,) = database.execute("SELECT instances FROM totals").fetchone()
            return Counts(instances, dict(database.execute("SELECT * FROM problems")))

    def skipped(self) -> list[tuple[str, str]]:
        with self.connect() as database:
            query = "SELECT path, problem FROM files WHERE problem IS NOT NULL ORDER BY +path"
            return [(os.fsdecode(path), explained(why)) for path, why in database.execute(query)]

    def _notice_other_writers(self, database: sqlite3.Connection) -> None:
        """A replica that shares the file may have recorded a change before this one saw it."""
        (writes,) = database.execute("SELECT writes FROM totals").fetchone()
        if writes != self._writes:
            self._writes = writes
            self.revisions.advance_all()


def explained(problem: str) -> str:
    """A duplicate's problem is stored as a code. The others are only ever shown."""
    return _DUPLICATES.get(problem, problem)
