"""Compares the files under some paths with the index, a few hundred at a time.

Of the files that it has passed it keeps one bit each, so its memory does not grow with their paths.
"""

import json
import os
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.metadata.jobs import Skipped
from sinclair_service.sources.folder.index import Index
from sinclair_service.sources.folder.index_writer import Change
from sinclair_service.sources.folder.paths import bounded, is_under
from sinclair_service.sources.folder.walk import Unlisted, Walk

_FILES_AT_ONCE, _ROWS_AT_ONCE, _BITS_TO_A_WORD = 512, 4096, 1024


class Step(NamedTuple):
    paths: list[str]  # those that were found
    stale: list[SourceFile]  # those whose headers must be read
    settled: list[Change]  # what is known without that


class Comparison:
    def __init__(self, index: Index, walk: Walk, root: str, tops: list[str]) -> None:
        self._index, self._walk, self._root, self._tops = index, walk, root, tops
        self._seen = defaultdict[int, int](int)  # a bit for each row's id
        with index.connect() as database:
            self._last_id = database.execute("SELECT max(id) FROM files").fetchall()[0][0] or 0
        self.unreadable: set[str] = set()
        """Places that cannot be read, and whose files could be before."""

    def found(self, vanished: set[str]) -> Iterator[Step]:
        """Whatever lies under a bare mount point is not the archive."""
        files = chain.from_iterable(map(self._walk.files, self._tops))
        if vanished:
            files = chain(file for file in files if not is_under(file[0], vanished))
        while some := dict(islice(files, _FILES_AT_ONCE)):
            with self._index.connect() as database:
                step = self._compared(database, some)
            yield step

    def gone(self, unreachable: set[str]) -> Iterator[Step]:
        """Call it once `found` has ended. Rows that were written meanwhile are not gone."""
        for top in (top for top in self._tops if not is_under(top, unreachable)):
            for start, stop in _ranges(top):
                while start:
                    with self._index.connect() as database:
                        start, missing = self._unseen(database, start, stop)
                    gone = [row for row, path in missing if not is_under(path, unreachable)]
                    yield Step([], [], [*gone])

    def _compared(self, database: sqlite3.Connection, files: dict[str, str | Unlisted]) -> Step:
        paths, known = {os.fsencode(path): path for path in files}, {}
        query = f"SELECT id, path, version FROM files WHERE path IN ({','.join('?' * len(paths))})"
        for row, path, version in database.execute(query, [*paths]).fetchall():
            known[paths[path]] = row, version
        step = Step([], [], [])
        for path, now in files.items():
            row, before = known.get(path, (0, None))
            if isinstance(now, str):
                if now != before:
                    step.stale.append(SourceFile(path, now))
            elif now.unreadable and _holds_readable_files(database, path):
                self.unreadable = bounded(self.unreadable | {path}, self._root)
            elif now.reason is None:
                continue
            elif before != "":  # or else each rescan would count as a change
                step.settled.append((SourceFile(path, ""), Skipped(now.reason)))
            step.paths.append(path)
            self._seen[row // _BITS_TO_A_WORD] |= 1 << row % _BITS_TO_A_WORD
        return step

    def _unseen(
        self, database: sqlite3.Connection, start: bytes, stop: bytes
    ) -> tuple[bytes, list[tuple[int, str]]]:
        """Where the next rows start, if there may be more; and each id with its path."""
        query = f"""SELECT max(path), json_group_array(id) FROM (
                        SELECT id, path FROM files WHERE path >= ? AND path < ?
                        ORDER BY path LIMIT {_ROWS_AT_ONCE})"""
        ((last, listed),) = database.execute(query, (start, stop)).fetchall()
        rows = json.loads(listed)
        unseen = [
            row
            for row in rows
            if row <= self._last_id
            and not self._seen.get(row // _BITS_TO_A_WORD, 0) >> row % _BITS_TO_A_WORD & 1
        ]
        query = "SELECT id, path FROM files WHERE id IN (SELECT value FROM json_each(?))"
        missing = database.execute(query, [json.dumps(unseen)]).fetchall() if unseen else []
        following = last + b"\0" if len(rows) == _ROWS_AT_ONCE else b""
        return following, [(row, os.fsdecode(path)) for row, path in missing]


def _ranges(top: str) -> list[tuple[bytes, bytes]]:
    """Of the path itself and of all under it, each from its start to just before its stop."""
    path = os.fsencode(top)
    folder = path.rstrip(b"/")
    return [(path, path + b"\0"), (folder + b"/", folder + b"0")]  # "0" follows "/"


def _holds_readable_files(database: sqlite3.Connection, place: str) -> bool:
    query = "SELECT 1 FROM files WHERE path >= ? AND path < ? AND version != '' LIMIT 1"
    return any(database.execute(query, ends).fetchall() for ends in _ranges(place))
