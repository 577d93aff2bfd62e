"""Finds the file of an instance, which every picture needs first."""

import os
import sqlite3
from collections import OrderedDict
from contextlib import closing, suppress
from typing import NamedTuple

from sinclair_engine.jobs.origin import SourceFile
from sinclair_service.sources.folder.database import Database, IndexLockedError
from sinclair_service.sources.folder.index_writer import checksum
from sinclair_service.sources.folder.revisions import Revisions
from sinclair_service.sources.interface import Address

_AT_ONCE, _REMEMBERED = 32, 8192


class Indexed(NamedTuple):
    file: SourceFile
    frames: int


class Lookups:
    def __init__(self, database: Database, revisions: Revisions) -> None:
        self._database, self._revisions = database, revisions
        self._remembered: OrderedDict[Address, tuple[object, Indexed]] = OrderedDict()

    def find(self, address: Address) -> Indexed | None:
        """For the event loop. It never waits, but may raise an `IndexLockedError`."""
        revision, remembered = self._revisions.of(address), self._remembered
        if (known := remembered.get(address)) and known[0] is revision:
            remembered.move_to_end(address)
            return known[1]
        try:
            with self._database.checked():
                found = _from(address, self._database.persistent, _AT_ONCE)
        except IndexLockedError:
            if indexed := self._find_during_a_commit(address):
                return indexed
            raise
        remembered.update((at, (revision, indexed)) for at, indexed in found.items())
        while len(remembered) > _REMEMBERED:
            remembered.popitem(last=False)
        return found.get(address)

    def find_when_written(self, address: Address) -> Indexed | None:
        """For a thread."""
        with self._database.connect() as database:
            return _from(address, database, 1).get(address)

    def _find_during_a_commit(self, address: Address) -> Indexed | None:
        """A commit keeps its lock until the disk has answered, which may take long.

        A row whose checksum holds is true of that version of its file, and the store compares the
        version. Anything else, even that there is no such row, means nothing.
        """
        if self._database.file:
            with suppress(Exception), closing(self._database.connect_without_locks()) as database:
                return _from(address, database, 1).get(address)
        return None


def _from(address: Address, database: sqlite3.Connection, most: int) -> dict[Address, Indexed]:
    """With the next few of its series: a reader goes on to them, and the locks cost most."""
    query = f"""SELECT instance, path, version, frames, checksum FROM files
                WHERE series = (
                    SELECT series.id FROM studies JOIN series ON study = studies.id
                    WHERE studies.uid = ? AND series.uid = ?
                ) AND instance >= ? AND +problem IS NULL ORDER BY instance LIMIT {most}"""
    found = {}
    for instance, path, version, frames, stored in database.execute(query, address).fetchall():
        at = Address(address.study, address.series, instance)
        if stored != checksum(at, path, version, frames):
            raise sqlite3.DatabaseError("a row is damaged")
        found[at] = Indexed(SourceFile(os.fsdecode(path), version), frames)
    return found
