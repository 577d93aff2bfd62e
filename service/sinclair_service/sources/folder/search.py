"""QIDO-RS on a folder's index (PS3.18 10.6)."""

import sqlite3
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_service.query import harmless, unknown
from sinclair_service.sources.conditions import conditions_of, warnings_of
from sinclair_service.sources.dicom_json import element, tag_of
from sinclair_service.sources.folder.listings import Values
from sinclair_service.sources.folder.matches import PackedMatches
from sinclair_service.sources.folder.paging import Pager
from sinclair_service.sources.interface import Address, Level, Model, more_warnings
from sinclair_service.sources.keywords import (
    KEPT,
    KEPT_IN_ITEMS,
    LEVEL_OF,
    ONLY_IF_KNOWN,
    TIMEZONE,
    UID_KEYWORDS,
    keywords_down_to,
)
from sinclair_service.sources.patients import CONFLICT, PATIENT_KEYWORDS
from sinclair_service.sources.search_query import Key, parse_search

MAX_MATCHES = 10_000
_AVAILABILITY = "InstanceAvailability"


class FolderPage(NamedTuple):
    matches: PackedMatches
    warnings: Warnings


def search(
    database: sqlite3.Connection,
    level: Level,
    within: Address,
    query: Mapping[str, str],
    reachable: bool = True,
) -> FolderPage:
    """Instance Availability is known only while all of the folder is `reachable`."""
    asked, known = parse_search(query), keywords_down_to(level)
    returnable = [*known, _AVAILABILITY]
    keys = [key for key in asked.keys if _is_among(key, known if key.value else returnable)]
    included = [key for key in asked.included if _is_among(key, returnable)]
    conditions = conditions_of(keys, asked.options)
    places = range(asked.offset, asked.offset + asked.page_size(MAX_MATCHES))
    page = Pager(database, level, within, conditions, asked.options)
    remaining = page.fill(places)

    ignored = asked.unknown_keys + [key.spelling for key in asked.keys if key not in keys]
    warnings = unknown(ignored, ()) + warnings_of(conditions)
    absent = {*asked.unknown_fields, *(key.name for key in asked.included if key not in included)}
    if named := " ".join(map(harmless, sorted(absent)[:8])):
        warnings += (CodedWarning("not-indexed", f"these are not indexed at this level: {named}"),)
    warnings += more_warnings(remaining)
    wanted = {key.path[0] for key in keys + included}
    shown = set(known) if asked.include_all else _shown_unasked(known, within) | wanted
    if page.in_conflict:
        warnings += (CONFLICT,)
        shown |= set(PATIENT_KEYWORDS)
    if reachable and level != "series":
        shown.add(_AVAILABILITY)
    available = {_AVAILABILITY: "ONLINE"} if reachable else {}
    given, optional = sorted((tag_of(k), k) for k in shown), ONLY_IF_KNOWN - wanted
    element_of = lru_cache(maxsize=256)(element)  # neighbours share most of their values

    def model_of(match: Values) -> Model:
        values = match | available
        return {
            tag: element_of(keyword, values.get(keyword, ""))
            for tag, keyword in given
            if keyword in values or keyword not in optional
        }

    page.matches.model_of = model_of
    return FolderPage(page.matches, warnings)


def _is_among(key: Key, keywords: list[str]) -> bool:
    outer, *inner = key.path
    if outer not in keywords:
        return False
    if inner:
        return ".".join(inner) in KEPT_IN_ITEMS[outer]
    return not (key.value and outer in KEPT_IN_ITEMS)  # a sequence matches only by its items


def _shown_unasked(known: list[str], within: Address) -> set[str]:
    """What the path has fixed is given only by its UID."""
    fixed = [level for level, uid in zip(KEPT, within, strict=True) if uid]
    return {k for k in known if LEVEL_OF[k] not in fixed or k in (*UID_KEYWORDS, TIMEZONE)}
