"""Writes the changes of some files to the index, within a transaction."""

import hashlib
import json
import os
import re
import sqlite3
import zlib
from collections.abc import Sequence
from functools import lru_cache

from sinclair_engine.dicom.index_entry import Entry
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.metadata.jobs import Skipped
from sinclair_service.sources.folder.summaries import age_of, summarise
from sinclair_service.sources.folder.terms import terms_of
from sinclair_service.sources.interface import Address
from sinclair_service.sources.keywords import KEPT, UID_KEYWORDS

Change = tuple[SourceFile, Entry | Skipped] | int
"""A file with its entry, or with why it has none; or else the id of one that is gone."""

USABLE_UID = re.compile(r"[0-9A-Za-z][0-9A-Za-z._-]{0,127}")
CUT_SHORT, SUPERSEDED = "cut-short", "superseded"
_NO_UIDS = Skipped("its study, series or instance UID is missing or malformed")
_SHARED = KEPT["studies"] + KEPT["series"]
_IS_SHARED = frozenset(_SHARED)
_LATEST = 2**63 - 1
_BEST = """FROM files AS rival WHERE rival.series = files.series AND rival.instance = files.instance
           ORDER BY wholeness DESC, modified DESC, path LIMIT 1"""
_RANK = f"""UPDATE files SET problem = CASE
                WHEN id = (SELECT id {_BEST}) THEN NULL
                WHEN wholeness < (SELECT wholeness {_BEST}) THEN '{CUT_SHORT}'
                ELSE '{SUPERSEDED}' END
            WHERE id IN (
                SELECT files.id FROM json_each(?) CROSS JOIN files
                ON series = json_extract(value, '$[0]') AND instance = json_extract(value, '$[1]')
            ) AND (problem IS NOT NULL OR id != (SELECT id {_BEST}))"""
_INSERT = """INSERT INTO files (
                 path, version, problem, series, attributes,
                 instance, frames, checksum, modified, wholeness, variant, terms
             ) VALUES """
_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def checksum(address: Address, path: bytes, version: str, frames: int) -> int:
    """Of all that a picture takes from the index."""
    return zlib.crc32(f"{' '.join(address)} {version} {frames} ".encode() + path)


class IndexWriter:
    """For one call of `write`."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._series: dict[tuple[str, str], int] = {}
        self._variants: dict[tuple[str | None, ...], int] = {}

    def write(self, changes: Sequence[Change]) -> set[Address]:
        """Gives the series that have changed.

        Each step is one statement for all the files, since a statement copies each page it writes.
        """
        read = {os.fsencode(c[0].path): c for c in changes if not isinstance(c, int)}
        removed = self._remove("id", [change for change in changes if isinstance(change, int)])
        removed += self._remove("path", list(read))
        if rows := [self._row(path, file.version, entry) for path, (file, entry) in read.items()]:
            marks = ",".join([_marks(rows[0])] * len(rows))
            self._database.execute(_INSERT + marks, [value for row in rows for value in row])
        touched = [*removed, *((row[3], row[5]) for row in rows)]
        self._database.execute(_RANK, [_to_json(touched)])
        query = """SELECT study, studies.uid, series.uid FROM series JOIN studies
                   ON studies.id = study WHERE series.id IN (SELECT value FROM json_each(?))"""
        changed = self._database.execute(query, [_to_json([s for s, _ in touched])]).fetchall()
        studies = sorted({study for study, *_ in changed})
        for study in studies:
            summarise(self._database, study)
        if removed:
            self._drop_unused({series for series, _ in removed}, studies)
        return {Address(*uids) for _, *uids in changed}

    def _remove(self, column: str, values: Sequence[object]) -> list[tuple[object, object]]:
        query = f"DELETE FROM files WHERE {column} IN {_marks(values)} RETURNING series, instance"
        return self._database.execute(query, values).fetchall() if values else []

    def _drop_unused(self, series: set[object], studies: list[int]) -> None:
        """No name or ID stays in the index once its files have gone."""
        unused = "NOT EXISTS (SELECT 1 FROM files WHERE series = :id {})"
        for statement in (
            f"""DELETE FROM variants WHERE series = :id AND instances = 0
                AND {unused.format("AND problem IS NOT NULL AND variant = variants.id")}""",
            f"DELETE FROM series WHERE id = :id AND {unused.format('')}",
        ):
            self._database.executemany(statement, [{"id": one} for one in series])
        self._database.executemany(
            """DELETE FROM studies WHERE id = :id
               AND NOT EXISTS (SELECT 1 FROM series WHERE study = :id)""",
            [{"id": one} for one in studies],
        )

    def _row(self, path: bytes, version: str, entry: Entry | Skipped) -> tuple[object, ...]:
        if isinstance(entry, Skipped):
            # Its SOP Instance UID stands in `attributes`, so it never competes for its address.
            series = self._series_id(Address(*entry.uids), {}) if entry.uids else None
            instance = entry.uids[2] if entry.uids else None
            # With no version, the next scan reads the file again.
            row = path, version if entry.lasting else "", entry.reason, series, instance
            return row + (None,) * 7
        frames, values, whole = entry
        address = Address(*(values.get(keyword, "") for keyword in UID_KEYWORDS))
        if not all(map(USABLE_UID.fullmatch, address)):
            return self._row(path, version, _NO_UIDS)
        series = self._series_id(address, values)
        attributes = _to_json({k: value for k, value in values.items() if k not in _IS_SHARED})
        modified = max(min(int(version.split("_")[1]), _LATEST), -_LATEST)
        # A copy that was cut between two attributes looks like a whole object without pixels.
        wholeness = (2 if whole else 1) if frames else 0
        return (
            *(path, version, None, series, attributes, address.instance, frames),
            *(checksum(address, path, version, frames), modified, wholeness),
            *(self._variant_id(series, values), _to_json([*terms_of("instances", [values])])),
        )

    def _series_id(self, address: Address, values: dict[str, str]) -> int:
        if (series := self._series.get(address[:2])) is None:
            age = age_of(values)
            position = age + address.study.encode()
            study = self._id("studies", {"uid": address.study}, age=age, position=position)
            series = self._id("series", {"study": study, "uid": address.series})
            self._series[address[:2]] = series
        return series

    def _variant_id(self, series: int, values: dict[str, str]) -> int:
        if (variant := self._variants.get(shared := tuple(map(values.get, _SHARED)))) is None:
            digest, attributes = _described(shared)
            variant = self._id(
                "variants", {"series": series, "digest": digest}, attributes=attributes
            )
            self._variants[shared] = variant
        return variant

    def _id(self, table: str, key: dict[str, object], **rest: object) -> int:
        """That of the row with this key, which is made if there is none."""
        where, row = " AND ".join(f"{column} = :{column}" for column in key), key | rest
        found = self._database.execute(f"SELECT id FROM {table} WHERE {where}", key).fetchone()
        insert = f"INSERT INTO {table} ({','.join(row)}) VALUES (:{',:'.join(row)})"
        return int(found[0] if found else self._database.execute(insert, row).lastrowid or 0)


def _marks(values: Sequence[object]) -> str:
    return f"({','.join('?' * len(values))})"


@lru_cache(maxsize=16)
def _described(shared: tuple[str | None, ...]) -> tuple[bytes, str]:
    digest = hashlib.blake2b(ascii(list(shared)).encode(), digest_size=12).digest()
    return digest, _to_json({k: v for k, v in zip(_SHARED, shared, strict=True) if v is not None})
