"""QIDO-RS on a folder's index (PS3.18 10.6)."""

from collections.abc import Mapping
from typing import NamedTuple

from sinclair_engine.coded_warning import CodedWarning
from sinclair_service.query import harmless, unknown
from sinclair_service.sources.conditions import conditions_of, warnings_of
from sinclair_service.sources.dicom_json import element, tag_of
from sinclair_service.sources.folder.index import Index, Values
from sinclair_service.sources.folder.study import Conditions, Study, studies
from sinclair_service.sources.interface import Address, Found, Level, more_warnings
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
_MAX_READ_TO_COUNT = 1000  # instances past the page
_AVAILABILITY = "InstanceAvailability"


class _Page(NamedTuple):
    matches: list[Values]
    remaining: int | None
    in_conflict: bool


def search(
    index: Index, level: Level, within: Address, query: Mapping[str, str], reachable: bool = True
) -> Found:
    """Instance Availability is known only while all of the folder is `reachable`."""
    asked, known = parse_search(query), keywords_down_to(level)
    returnable = [*known, _AVAILABILITY]
    keys = [key for key in asked.keys if _is_among(key, known if key.value else returnable)]
    included = [key for key in asked.included if _is_among(key, returnable)]
    conditions = conditions_of(keys, asked.options)
    by_level = {one: [c for c in conditions if LEVEL_OF[c.keywords[0]] == one] for one in KEPT}
    places = range(asked.offset, asked.offset + asked.page_size(MAX_MATCHES))
    page = _page(studies(index, within), level, within.series, by_level, places)

    ignored = asked.unknown_keys + [key.spelling for key in asked.keys if key not in keys]
    warnings = unknown(ignored, ()) + warnings_of(conditions)
    absent = {*asked.unknown_fields, *(key.name for key in asked.included if key not in included)}
    if named := " ".join(map(harmless, sorted(absent)[:8])):
        warnings += (CodedWarning("not-indexed", f"these are not indexed at this level: {named}"),)
    warnings += more_warnings(page.remaining)
    wanted = {key.path[0] for key in keys + included}
    shown = set(known) if asked.include_all else _shown_unasked(known, within) | wanted
    if page.in_conflict:
        warnings += (CONFLICT,)
        shown |= set(PATIENT_KEYWORDS)
    if reachable and level != "series":
        shown.add(_AVAILABILITY)
    available = {_AVAILABILITY: "ONLINE"} if reachable else {}
    given, optional = sorted((tag_of(k), k) for k in shown), ONLY_IF_KNOWN - wanted
    models = [
        {tag: element(k, values.get(k, "")) for tag, k in given if k in values or k not in optional}
        for values in (match | available for match in page.matches)
    ]
    return Found(models, warnings)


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


def _page(
    candidates: list[Study], level: Level, series: str, conditions: Conditions, places: range
) -> _Page:
    """Matches outside the page are counted, and are read only if that is the one way to count."""
    page: list[Values] = []
    start, end, total, read_to_count, conflict = places.start, places.stop, 0, 0, False

    def skips(count: int) -> bool:
        return not conditions["instances"] and (total + count <= start or total >= end)

    for study in candidates:
        if not (most := study.count(level, series, conditions)) or skips(most):
            total += most
            continue
        for matches in study.matches(level, series, conditions):
            if skips(matches.most):
                total += matches.most
                continue
            read_to_count += matches.most if total > end else 0
            if read_to_count > _MAX_READ_TO_COUNT:
                return _Page(page, None, conflict)
            rows = matches.read()
            on_page = rows[max(start - total, 0) : max(end - total, 0)]
            page += on_page
            total += len(rows)
            conflict |= bool(on_page) and study.in_conflict
    return _Page(page, max(total - end, 0), conflict)
