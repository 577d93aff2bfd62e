"""A folder's index, in SQLite. It is a cache: one that is damaged or outdated is built anew."""

import hashlib
import json
import os
import re
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from sinclair_engine.dicom.index_entry import Entry
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.metadata.jobs import Skipped
from sinclair_service.sources.folder.database import Database
from sinclair_service.sources.interface import Address
from sinclair_service.sources.keywords import KEPT, UID_KEYWORDS

Values = dict[str, str]
VERSION = "version"
_USABLE_UID = re.compile(r"[0-9A-Za-z][0-9A-Za-z._-]{0,127}")
CUT_SHORT, _SUPERSEDED = "cut-short", "superseded"
_DUPLICATES = {
    CUT_SHORT: "it is cut short, and a whole file has the same UIDs",
    _SUPERSEDED: "a newer file has the same UIDs",
}
_AT_ONCE, _REMEMBERED = 32, 4096
_SCHEMA_VERSION = 5
_SCHEMA = """
    CREATE TABLE IF NOT EXISTS files (
        path BLOB PRIMARY KEY, version TEXT NOT NULL, problem TEXT,
        study TEXT, series TEXT, instance TEXT,
        modified INTEGER, frames INTEGER, attributes TEXT, variant BLOB, wholeness INTEGER
    );
    CREATE INDEX IF NOT EXISTS by_address ON files (study, series, instance, problem);
    CREATE INDEX IF NOT EXISTS by_variant ON files (study, series, variant, problem);
    CREATE INDEX IF NOT EXISTS by_problem ON files (problem) WHERE problem IS NOT NULL;
    CREATE TABLE IF NOT EXISTS mounts (path BLOB PRIMARY KEY, identity TEXT NOT NULL);
"""
_AT = "study = ? AND series = ? AND instance = ?"


class Indexed(NamedTuple):
    file: SourceFile
    frames: int


class Variant(NamedTuple):
    """The values of one instance, and how many say the same of their study and their series."""

    values: Values
    instances: int


class Index:
    """`find` is for the event loop, and never waits. The rest may, so they are for threads."""

    def __init__(self, file: Path | None) -> None:
        self.database = Database(file, _SCHEMA, _SCHEMA_VERSION)
        self.connect = self.database.connect
        self._forget()

    def copy_from(self, other: "Index") -> None:
        for table in ("files", "mounts"):
            with other.database.guarded(), self.connect() as database:
                rows = other.database.persistent.execute(f"SELECT * FROM {table}")
                marks = ",".join("?" * len(rows.description))
                database.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)

    def is_empty(self) -> bool:
        with self.connect() as database:
            return not database.execute("SELECT 1 FROM files LIMIT 1").fetchone()

    def mounts(self) -> dict[str, str]:
        """The root and each mount point beneath it, with which folder it was when it held files."""
        with self.connect() as database:
            rows = database.execute("SELECT * FROM mounts")
            return {os.fsdecode(path): identity for path, identity in rows}

    def remember_mounts(self, mounts: dict[str, str]) -> None:
        with self.connect() as database:
            database.execute("DELETE FROM mounts")
            rows = [(os.fsencode(path), identity) for path, identity in mounts.items()]
            database.executemany("INSERT INTO mounts VALUES (?,?)", rows)

    def find(self, address: Address) -> Indexed | None:
        remembered = self._remembered
        if found := remembered.get(address):
            return found
        if len(remembered) > _REMEMBERED:
            remembered.clear()
        with self.database.checked():
            rows = _from(address, self.database.persistent)
        remembered.update(rows)
        return remembered.get(address)

    def _forget(self) -> None:
        """A new cache, not an emptied one: a look-up under way must not put an old row back."""
        self._remembered: dict[Address, Indexed] = {}
        self.revision = object()

    def find_when_written(self, address: Address) -> Indexed | None:
        with self.connect() as database:
            return _from(address, database).get(address)

    def versions(self, top: str) -> dict[str, str]:
        """The versions of `top` and of everything under it."""
        path = os.fsencode(top)
        folder = path.rstrip(b"/")
        with self.connect() as database:
            rows = database.execute(
                "SELECT path, version FROM files WHERE path = ? OR (path > ? AND path < ?)",
                (path, folder + b"/", folder + b"0"),  # "0" follows "/"
            )
            return {os.fsdecode(path): version for path, version in rows}

    def update(self, changes: Iterable[tuple[SourceFile, Entry | Skipped | None]]) -> None:
        """Records each file's entry, or why it has none. None means that it is gone."""
        with self.connect() as database:
            touched: set[tuple[object, ...]] = set()
            for file, entry in changes:
                path = os.fsencode(file.path)
                old = "DELETE FROM files WHERE path = ? RETURNING study, series, instance"
                touched.update(database.execute(old, (path,)))
                if entry is not None:
                    row = _row(file, entry)
                    database.execute(
                        "INSERT INTO files VALUES (?,?,?,?,?,?,?,?,?,?,?)", (path, *row)
                    )
                    touched.add(row[2:5])
            best = f"FROM files WHERE {_AT} ORDER BY wholeness DESC, modified DESC, path LIMIT 1"
            database.executemany(
                f"""UPDATE files SET problem = CASE
                        WHEN path = (SELECT path {best}) THEN NULL
                        WHEN wholeness < (SELECT wholeness {best}) THEN '{CUT_SHORT}'
                        ELSE '{_SUPERSEDED}' END
                    WHERE {_AT}""",
                [address * 3 for address in touched],
            )
        self._forget()

    def counts(self) -> tuple[int, dict[str, int]]:
        """How many instances there are, and how many files were skipped for each problem."""
        with self.connect() as database:
            query = "SELECT problem, count(*) FROM files WHERE problem IS NOT NULL GROUP BY problem"
            skipped = dict(database.execute(query))
            (total,) = database.execute("SELECT count(*) FROM files").fetchone()
        return total - sum(skipped.values()), skipped

    def skipped(self) -> list[tuple[str, str]]:
        with self.connect() as database:
            query = "SELECT path, problem FROM files WHERE problem IS NOT NULL ORDER BY path"
            return [(os.fsdecode(path), explained(why)) for path, why in database.execute(query)]

    def variants(self, within: Address) -> list[Variant]:
        """Study by study. A series whose instances agree on it and on their study has one."""
        where, uids = _where(within)
        query = f"""SELECT attributes, count FROM (
                        SELECT min(rowid) AS one, count(*) AS count, study, series, variant
                        FROM files WHERE {where} GROUP BY study, series, variant
                    ) AS grouped JOIN files ON files.rowid = one
                    ORDER BY grouped.study, grouped.series, count DESC, grouped.variant"""
        with self.connect() as database:
            rows = database.execute(query, uids).fetchall()
            values = json.loads(f"[{','.join(text for text, _ in rows)}]")  # one call is quicker
            return [Variant(one, count) for one, (_, count) in zip(values, rows, strict=True)]

    def instances(self, within: Address) -> list[Values]:
        """Each one's values, and its file's version under `VERSION`."""
        where, uids = _where(within)
        with self.connect() as database:
            query = f"SELECT attributes, version FROM files WHERE {where}"
            rows = database.execute(query, uids).fetchall()
            return [json.loads(text) | {VERSION: version} for text, version in rows]

    def damaged(self, within: Address) -> list[Address]:
        """The instances of a study or a series whose only files have a damaged header."""
        query = """SELECT DISTINCT study, series, attributes FROM files AS skipped
                   WHERE study = ? AND ? IN ('', series) AND instance IS NULL AND NOT EXISTS (
                       SELECT 1 FROM files WHERE study = skipped.study
                       AND series = skipped.series AND instance = skipped.attributes
                   ) ORDER BY series, attributes"""
        with self.connect() as database:
            rows = database.execute(query, within[:2]).fetchall()
        return [Address(*row) for row in rows if all(map(_USABLE_UID.fullmatch, row))]


def explained(problem: str) -> str:
    """A duplicate's problem is stored as a code. The others are only ever shown."""
    return _DUPLICATES.get(problem, problem)


def _from(address: Address, database: sqlite3.Connection) -> dict[Address, Indexed]:
    """With the next few of its series: a reader goes on to them, and the locks cost most."""
    query = f"""SELECT instance, path, version, frames FROM files
                WHERE study = ? AND series = ? AND instance >= ? AND +problem IS NULL
                ORDER BY instance LIMIT {_AT_ONCE}"""
    return {
        Address(*address[:2], instance): Indexed(SourceFile(os.fsdecode(path), version), frames)
        for instance, path, version, frames in database.execute(query, address).fetchall()
    }


def _where(within: Address) -> tuple[str, list[str]]:
    given = {column: uid for column, uid in within._asdict().items() if uid}
    # The plus keeps SQLite on an index by study, which covers the rest.
    terms = [*(f"{column} = ?" for column in given), "+problem IS NULL"]
    return " AND ".join(terms), list(given.values())


def _row(file: SourceFile, entry: Entry | Skipped) -> tuple[object, ...]:
    if isinstance(entry, Skipped):
        # With no version, the next scan reads the file again.
        version = file.version if entry.lasting else ""
        # Its SOP Instance UID stands in `attributes`, so that it never competes for its address.
        study, series, instance = entry.uids or (None,) * 3
        return version, entry.reason, study, series, None, None, None, instance, None, None
    uids = [entry.values.get(keyword, "") for keyword in UID_KEYWORDS]
    if not all(map(_USABLE_UID.fullmatch, uids)):
        return _row(file, Skipped("its study, series or instance UID is missing or malformed"))
    modified = int(file.version.split("_")[1])
    shared = [entry.values.get(keyword) for keyword in KEPT["studies"] + KEPT["series"]]
    variant = hashlib.blake2b(ascii(shared).encode(), digest_size=12).digest()
    # A copy that was cut between two attributes looks like a whole object without pixels.
    wholeness = (2 if entry.whole else 1) if entry.frames else 0
    values = json.dumps(entry.values)
    return file.version, None, *uids, modified, entry.frames, values, variant, wholeness
