"""Reads the variants and the instances of a study or a series from the index.

Rows are joined into one text: fetching each would give up the GIL while the index is locked.
"""

import json
import sqlite3
from collections.abc import Iterator
from typing import Any, NamedTuple

from sinclair_service.sources.folder.index_writer import USABLE_UID
from sinclair_service.sources.interface import Address

Values = dict[str, str]
VERSION = "version"
_PARSED_AT_ONCE = 32  # they share their keywords' memory, but the GIL is held throughout


class Variant(NamedTuple):
    """What some instances of one series say of it and of their study, and how many they are."""

    values: Values
    instances: int


def variants(database: sqlite3.Connection, study: int) -> list[Variant]:
    """Series by series, with the most common first. One whose instances agree has one."""
    columns = "json_quote(uid), -instances, json_quote(hex(digest)), attributes"
    source = "series JOIN variants ON series = series.id WHERE study = ? AND instances > 0"
    rows = sorted(_parsed(_fetched(database, columns, source, [study])), key=lambda row: row[:3])
    return [Variant(values, -negated) for _, negated, _, values in rows]


def instances(database: sqlite3.Connection, within: Address) -> list[Values]:
    """Each one's values, and its file's version under `VERSION`."""
    series, uids = _series_of(within)
    with database:
        database.execute("BEGIN")
        source = f"variants WHERE series IN ({series})"
        shared = _fetched(database, "id, instances, attributes", source, uids)
        source = f"files WHERE series IN ({series}) AND +problem IS NULL AND ? IN ('', instance)"
        columns = "variant, json_quote(version), attributes"
        files = _fetched(database, columns, source, [*uids, within.instance])
    by_id = {number: Variant(values, count) for number, count, values in _parsed(shared)}
    found = [
        {**by_id[variant].values, **values, VERSION: version}
        for variant, version, values in _parsed(files)
        if variant in by_id
    ]
    if not within.instance and len(found) != sum(one.instances for one in by_id.values()):
        raise sqlite3.DatabaseError("a series has lost some of its rows")
    return found


def damaged(database: sqlite3.Connection, within: Address) -> list[Address]:
    """The instances of a study or a series whose only files have a damaged header."""
    series, uids = _series_of(within)
    query = f"""SELECT DISTINCT uid, attributes FROM series JOIN files AS skipped
                ON series = series.id WHERE series.id IN ({series}) AND instance IS NULL
                AND NOT EXISTS (
                    SELECT 1 FROM files
                    WHERE series = skipped.series AND instance = skipped.attributes
                ) ORDER BY uid, attributes"""
    found = (Address(within.study, *row) for row in database.execute(query, uids).fetchall())
    return [address for address in found if all(map(USABLE_UID.fullmatch, address))]


def _series_of(within: Address) -> tuple[str, list[str]]:
    query = "SELECT series.id FROM studies JOIN series ON study = studies.id WHERE studies.uid = ?"
    if within.series:
        return f"{query} AND series.uid = ?", [within.study, within.series]
    return query, [within.study]


def _fetched(database: sqlite3.Connection, columns: str, source: str, values: list[Any]) -> str:
    """A line for each row. Every column must be JSON."""
    row = columns.replace(", ", " || ',' || ")
    query = f"SELECT group_concat('[' || {row} || ']', char(10)) FROM {source}"
    return database.execute(query, values).fetchall()[0][0] or ""


def _parsed(text: str) -> Iterator[Any]:
    lines = text.split("\n") if text else []
    for at in range(0, len(lines), _PARSED_AT_ONCE):
        yield from json.loads(f"[{','.join(lines[at : at + _PARSED_AT_ONCE])}]")
