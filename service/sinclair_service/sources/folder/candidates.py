"""Finds in the index the studies that may hold a search's matches, in the order of its reply.

If one filter passes few terms, its studies are collected and sorted. Otherwise matches are common,
so studies are taken in their order, a window at a time, until the page is full. Either way the work
follows the page and not the archive, and no statement keeps the index locked for long.
"""

import sqlite3
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from sinclair_service.sources.folder.term_filters import Filters, TermFilter
from sinclair_service.sources.interface import Level

MAX_COLLECTED = 250  # terms
_MAX_WINDOW = 4096  # studies
_END = b"\xff" * 3  # it follows every position


class Candidate(NamedTuple):
    study: int
    matches: int | None  # None if the study must be read to count them


class Candidates:
    """With `study`, which is a UID, there is only that one."""

    def __init__(
        self, database: sqlite3.Connection, level: Level, narrowing: Filters, study: str = ""
    ) -> None:
        self._database, self._level, (self._filters, self._exact) = database, level, narrowing
        self._values: dict[str, object] = {}
        self._ready: deque[Candidate] = deque()
        self._start, self._age, self._window = b"", b"", MAX_COLLECTED
        self._rarest: TermFilter | None = None
        if study:
            self._exact, self._filters = False, []
            self._collect(f"uid = {self._bound(study)}")
        elif self._filters:
            self._choose_the_rarest()

    def __iter__(self) -> Iterator[Candidate]:
        while self._ready or self._start < _END:
            if self._ready:
                yield self._ready.popleft()
            else:
                self._read_a_window()

    def rest(self) -> list[Candidate] | None:
        """Those that have not been given yet, if that is known without reading further."""
        return list(self._ready) if self._start == _END else None

    def series_of(self, study: int) -> set[str] | None:
        """The UIDs of those that pass the filters on instances, if there are any such filters."""
        if not any(one.level == "instances" for one in self._filters):
            return None
        source = f"FROM series JOIN studies ON studies.id = study WHERE study = {study}"
        return {uid for (uid,) in self._run(f"SELECT series.uid {source} AND {self._in_series()}")}

    def _choose_the_rarest(self) -> None:
        def size(one: TermFilter) -> int:
            query = f"SELECT count(*) FROM ({self._studies_of(one)} LIMIT {MAX_COLLECTED + 1})"
            # Each UID of a list is a few terms at most, so its cost follows the request.
            (count,) = self._run(query)[0]
            return min(int(count), MAX_COLLECTED) if one.is_identifier else int(count)

        count, _, self._rarest = min((size(f), n, f) for n, f in enumerate(self._filters))
        if count <= MAX_COLLECTED:
            if self._rarest.level == "studies" and not self._rarest.substrings:
                self._filters = [one for one in self._filters if one is not self._rarest]
            self._collect(f"id IN ({self._studies_of(self._rarest)})")

    def _collect(self, where: str) -> None:
        self._read(where, "+position")
        self._start = _END

    def _read_a_window(self) -> None:
        self._values["start"] = self._start
        following = self._run(
            f"""SELECT position, age FROM studies WHERE position >= :start
                ORDER BY position LIMIT 1 OFFSET {self._window}"""
        )
        self._start, self._age = following[0] if following else (_END, _END)
        self._values["stop"] = self._start
        self._read("position >= :start AND position < :stop", "position")
        self._window = min(2 * self._window, _MAX_WINDOW)
        if following and not self._ready:
            self._skip_ahead()

    def _skip_ahead(self) -> None:
        """The matches of a range of dates, or of accession numbers, lie together."""
        ranges = [one for one in self._filters if not one.substrings]
        self._values["age"] = self._age
        for one in ranges:
            query = f"SELECT min(age) FROM terms WHERE {self._test(one)} AND age >= :age"
            self._start = max(self._start, self._run(query)[0][0] or _END)

    def _read(self, where: str, order: str) -> None:
        tests = [where, "instances > 0"]
        tests += (f"EXISTS ({self._terms(one, '0')})" for one in self._of("studies"))
        in_series = f"FROM series WHERE series.study = studies.id AND {self._in_series()}"
        if self._of("series", "instances"):
            tests.append(f"EXISTS (SELECT 1 {in_series})")
        query = f"""SELECT id, {self._count(in_series) if self._exact else "NULL"} FROM studies
                    WHERE {" AND ".join(tests)} ORDER BY {order}"""
        self._ready.extend(map(Candidate._make, self._run(query)))

    def _count(self, in_series: str) -> str:
        """SQL for the number of matches in a study."""
        if self._level == "studies":
            count = "1"
        elif not self._of("series", "instances"):
            count = f"studies.{self._level}"
        elif self._level == "series":
            count = f"(SELECT count(*) {in_series})"
        else:
            each = "SELECT sum(instances) FROM variants WHERE variants.series = series.id"
            for one in self._of("instances"):  # there is one at most
                each = self._terms(one, "series.id", "sum(instances)")
            count = f"(SELECT sum(({each})) {in_series})"
        return f"CASE WHEN is_countable THEN {count} END"

    def _in_series(self) -> str:
        tests = [self._terms(one, "series.id") for one in self._of("series", "instances")]
        return " AND ".join(f"EXISTS ({test})" for test in tests) or "1"

    def _of(self, *levels: Level) -> list[TermFilter]:
        return [one for one in self._filters if one.level in levels]

    def _terms(self, one: TermFilter, series: str, columns: str = "1") -> str:
        """Those of one study or series. The plus keeps SQLite from seeking each of a long list."""
        return f"""SELECT {columns} FROM terms INDEXED BY terms_by_study
                   WHERE terms.study = studies.id AND terms.series = {series}
                   AND {self._test(one, "+term" if one.is_list else "term")}"""

    def _studies_of(self, one: TermFilter) -> str:
        if one.substrings:
            return f"SELECT rowid FROM substrings({self._bound(one.substrings)})"
        return f"SELECT study FROM terms NOT INDEXED WHERE {self._test(one)}"

    def _test(self, one: TermFilter, term: str = "term") -> str:
        return f"tag = {one.tag} AND {one.test.format(*map(self._bound, one.values), term=term)}"

    def _bound(self, value: str) -> str:
        """The name of a parameter that has this value."""
        name = next((n for n, known in self._values.items() if known is value), None)
        self._values[name := name or f"p{len(self._values)}"] = value
        return f":{name}"

    def _run(self, query: str) -> list[Any]:
        return self._database.execute(query, self._values).fetchall()
