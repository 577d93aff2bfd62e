"""Fills a page of a search from its candidates, and counts the further matches if that is cheap."""

import sqlite3
from collections.abc import Iterator
from functools import partial

from sinclair_engine.runtime.cancellation import stop_if_cancelled
from sinclair_service.sources.conditions import SearchCondition
from sinclair_service.sources.folder import listings
from sinclair_service.sources.folder.candidates import Candidates
from sinclair_service.sources.folder.matches import PackedMatches
from sinclair_service.sources.folder.study import Matches, Study
from sinclair_service.sources.folder.term_filters import filters_of
from sinclair_service.sources.interface import Address, Level
from sinclair_service.sources.keywords import KEPT, LEVEL_OF
from sinclair_service.sources.search_query import MatchingOptions

_MAX_STUDIES_TO_COUNT, _MAX_INSTANCES_TO_COUNT = 100, 1000  # that are read, past the page


class Pager:
    def __init__(
        self,
        database: sqlite3.Connection,
        level: Level,
        within: Address,
        conditions: list[SearchCondition],
        options: MatchingOptions,
    ) -> None:
        self._database, self._level, self._within = database, level, within
        self._conditions = {
            at: [c for c in conditions if LEVEL_OF[c.keywords[0]] == at] for at in KEPT
        }
        self._lists_everything = not (conditions or within.study)
        self._candidates = Candidates(
            database, level, filters_of(conditions, options), within.study
        )
        self._seen: set[int] = set()
        self._total = self._read_to_count = 0
        self.matches, self.in_conflict = PackedMatches(), False

    def fill(self, places: range) -> int | None:
        """Gives the number of further matches, or None if there are some that were not counted."""
        for study, count in self._candidates:
            if not self._take(study, count, places):
                return None
            if self._total > places.stop:
                break
        else:
            return 0
        if self._lists_everything:
            (total,) = self._database.execute(f"SELECT {self._level} FROM totals").fetchall()[0]
            return int(max(total, self._total)) - places.stop
        rest = self._candidates.rest()
        if rest is None or sum(one.matches is None for one in rest) > _MAX_STUDIES_TO_COUNT:
            return None
        counted = all(self._take(study, count, places) for study, count in rest)
        return self._total - places.stop if counted else None

    def _take(self, number: int, count: int | None, places: range) -> bool:
        """Matches outside the page are read only if that is the one way to count them.

        The result is false if there are too many of those.
        """
        stop_if_cancelled()
        if number in self._seen:  # its date has changed since it was given
            return True
        self._seen.add(number)
        if count is not None and self._lies_outside(count, places):
            self._total += count
            return True
        for study, matches in self._matches_in(number):
            stop_if_cancelled()
            if not self._conditions["instances"] and self._lies_outside(matches.most, places):
                self._total += matches.most
                continue
            self._read_to_count += matches.most if self._total > places.stop else 0
            if self._read_to_count > _MAX_INSTANCES_TO_COUNT:
                return False
            rows = matches.read()
            start, stop = (max(end - self._total, 0) for end in (places.start, places.stop))
            self.matches.extend(on_page := rows[start:stop])
            self._total += len(rows)
            self.in_conflict |= bool(on_page) and study.in_conflict
        return True

    def _lies_outside(self, count: int, places: range) -> bool:
        return self._total + count <= places.start or self._total >= places.stop

    def _matches_in(self, number: int) -> Iterator[tuple[Study, Matches]]:
        variants = listings.variants(self._database, number)
        study = Study(variants, partial(listings.instances, self._database))
        series = (
            {self._within.series} if self._within.series else self._candidates.series_of(number)
        )
        for matches in study.matches(self._level, series, self._conditions):
            yield study, matches
