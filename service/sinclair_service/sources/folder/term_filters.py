"""Turns the conditions of a search into SQL tests on the index's terms.

Whatever meets a condition passes its filters. They only narrow: the condition still decides.
"""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from pydicom.datadict import keyword_dict

from sinclair_service.sources.conditions import SearchCondition
from sinclair_service.sources.date_matching import parse_range
from sinclair_service.sources.folder.terms import (
    LAST_CHARACTER,
    SUBSTRING_KEYWORDS,
    TERM_KEYWORDS,
    UNSTORABLE,
    storable,
)
from sinclair_service.sources.folding import name_patterns
from sinclair_service.sources.interface import Level
from sinclair_service.sources.keywords import LEVEL_OF, UID_KEYWORDS
from sinclair_service.sources.matching import alternatives, fuzzy_patterns, matcher, text_patterns
from sinclair_service.sources.search_query import Key, MatchingOptions

_TRIGRAM = 3
_MAX_FILTERS = 12  # each word of a fuzzy name is one, and SQLite limits the depth of a statement
_UID_TAGS = frozenset(keyword_dict[keyword] for keyword in UID_KEYWORDS)
_WILDCARD = re.compile(r"[*?]")


class TermFilter(NamedTuple):
    level: Level
    tag: int
    test: str  # SQL in which {term} is the column, and {0}, {1} and so on are the values
    values: tuple[str, ...]
    is_list: bool = False
    substrings: str = ""  # a full-text query that finds its studies sooner than the test would

    @property
    def is_identifier(self) -> bool:
        return self.tag in _UID_TAGS


class Filters(NamedTuple):
    filters: list[TermFilter]
    exact: bool  # whether, in a countable study, all that passes them meets the conditions


def filters_of(conditions: list[SearchCondition], options: MatchingOptions) -> Filters:
    filters: list[TermFilter] = []
    keywords = [condition.keywords[0] for condition in conditions]
    # Terms do not tell whether two keys hold in the same instance.
    exact = len(set(keywords)) == len(keywords)
    exact &= sum(LEVEL_OF[keyword] == "instances" for keyword in keywords) <= 1
    for condition in conditions:
        keys = _indexed_keys(condition, options)
        filters += (one for key in keys for one in _filters(key, options))
        exact &= keys == condition.keys and len(keys) == 1 and _is_exact(keys[0], options)
    return Filters(filters[:_MAX_FILTERS], exact and len(filters) <= _MAX_FILTERS)


def _indexed_keys(condition: SearchCondition, options: MatchingOptions) -> list[Key]:
    """Not one that an empty attribute matches, since that has no term."""
    keyword, keys = condition.keywords[0], condition.wider
    if keyword not in TERM_KEYWORDS[LEVEL_OF[keyword]] or condition.test({}):
        return []
    # A span of dates and times takes in any time of the days between its ends.
    is_span = len(condition.keys) > 1 and all("-" in key.value for key in condition.keys)
    if options.zone is None and not is_span:
        keys = keys + [key for key in condition.keys if key.vr == "TM"]
    return [key for key in keys if not matcher(key.path[-1], key.value, options.fuzzy)("")]


def _is_exact(key: Key, options: MatchingOptions) -> bool:
    if key.vr == "PN" and not options.fuzzy:
        in_groups = any("=" in pattern for pattern in name_patterns(key.value))
        return not (in_groups or UNSTORABLE.search(key.value))
    # An instance that named two of the classes would count twice.
    classes = key.name == "SOPClassUID" and len(alternatives(key.value)) > 1
    return not (classes or UNSTORABLE.search(key.value))


def _filters(key: Key, options: MatchingOptions) -> Iterator[TermFilter]:
    keyword, level = key.path[-1], LEVEL_OF[key.path[0]]
    tag = keyword_dict[keyword]
    if key.vr in ("DA", "TM"):
        low, high = parse_range(keyword, key.vr, key.value)
        yield _between(level, tag, low, high)
    elif key.vr == "UI":
        yield _among(level, tag, alternatives(key.value))
    elif key.vr == "IS":
        yield _among(level, tag, [key.value.strip("+ ").lstrip("0")])
    elif key.vr != "PN":
        yield _like(level, keyword, tag, text_patterns(key.vr, key.value))
    elif options.fuzzy:
        yield from (_like(level, "", -tag, patterns) for patterns in fuzzy_patterns(key.value))
    else:
        yield _like(level, keyword, tag, list(map(_of_one_group, name_patterns(key.value))))


def _of_one_group(pattern: str) -> str:
    """A name that matches several groups has one that begins as the first of them does."""
    if "=" not in pattern:
        return pattern
    return _WILDCARD.split(pattern.lstrip("=").partition("=")[0])[0] + "*"


def _between(level: Level, tag: int, low: str, high: str) -> TermFilter:
    """`high` takes in all that begin with it."""
    return TermFilter(level, tag, "{term} BETWEEN {0} AND {1}", (low, high + LAST_CHARACTER))


def _among(level: Level, tag: int, terms: list[str]) -> TermFilter:
    if len(terms) == 1:
        return TermFilter(level, tag, "{term} = {0}", (storable(terms[0]),))
    listed = json.dumps(list(map(storable, terms)), ensure_ascii=False)
    return TermFilter(level, tag, "{term} IN (SELECT value FROM json_each({0}))", (listed,), True)


def _like(level: Level, keyword: str, tag: int, patterns: list[str]) -> TermFilter:
    if not any(map(_WILDCARD.search, patterns)):
        return _among(level, tag, patterns)
    patterns = list(map(storable, patterns))
    prefixes = [_WILDCARD.split(pattern)[0] for pattern in patterns]
    found = _between(level, tag, min(prefixes), max(prefixes, key=lambda p: p + LAST_CHARACTER))
    if patterns == [f"{prefixes[0]}*"]:
        return found
    globs = " OR ".join(f"{{term}} GLOB {{{2 + place}}}" for place in range(len(patterns)))
    found = found._replace(
        test=f"{found.test} AND ({globs})",
        values=(*found.values, *(pattern.replace("[", "[[]") for pattern in patterns)),
    )
    longest = max(_WILDCARD.split(patterns[0]), key=len)
    is_worth_it = len(longest) >= _TRIGRAM and longest != prefixes[0] and len(patterns) == 1
    if keyword in SUBSTRING_KEYWORDS and is_worth_it:
        quoted = longest.replace('"', '""')
        return found._replace(substrings=f'{keyword}: "{quoted}"')
    return found
