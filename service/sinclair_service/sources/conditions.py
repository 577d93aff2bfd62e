"""Turns the keys of a search into conditions on a data set.

Most keys stand alone. A date goes with its time, and the keys within one sequence go together.
"""

from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from typing import NamedTuple

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_service.sources.date_matching import (
    Range,
    digits,
    in_span,
    parse_range,
    shifted,
    span_of,
    utc_offset,
)
from sinclair_service.sources.dicom_json import is_keyword, items_of
from sinclair_service.sources.keywords import TIMEZONE
from sinclair_service.sources.matching import matcher
from sinclair_service.sources.search_query import Key, MatchingOptions

_EMPTY = '""'
_ZONES_APART = timedelta(days=2)  # they differ by up to 26 hours


class SearchCondition(NamedTuple):
    keys: list[Key]
    keywords: list[str]  # the attributes that the test reads; the first must have a value
    test: Callable[[Mapping[str, str]], bool]
    wider: list[Key]  # keys that, matched one by one, find all that it does and perhaps more
    warnings: Warnings = ()


def conditions_of(keys: Iterable[Key], options: MatchingOptions) -> list[SearchCondition]:
    rest, conditions = sorted((key for key in keys if key.value), key=lambda k: k.vr != "DA"), []
    while rest:
        key = rest[0]
        if len(key.path) > 1:
            condition = _in_one_item([k for k in rest if k.path[0] == key.path[0]], options)
        elif options.empty_values and key.value == _EMPTY:
            condition = _is_empty(key)
        elif key.vr in ("DA", "TM"):
            times = (k for k in rest if k.path == (_partner(key),) and k.value != _EMPTY)
            condition = _date_and_time(key, next(times, None), options.zone)
        else:
            condition = _single(key, options)
        conditions.append(condition)
        rest = [k for k in rest if k not in condition.keys]
    return conditions


def warnings_of(conditions: Iterable[SearchCondition]) -> Warnings:
    return tuple(warning for condition in conditions for warning in condition.warnings)


def _single(key: Key, options: MatchingOptions) -> SearchCondition:
    """With multiple value matching, each of the key's values must be there (C.2.2.2.8)."""
    keyword, several = key.name, options.multiple_values and key.vr != "UI"
    wanted = key.value.split("\\") if several else [key.value]
    tests = [matcher(keyword, value, options.fuzzy) for value in wanted]

    def test(values: Mapping[str, str]) -> bool:
        return all(passes(values.get(keyword, "")) for passes in tests)

    return SearchCondition([key], [keyword], test, [key._replace(value=wanted[0])])


def _is_empty(key: Key) -> SearchCondition:
    """Empty value matching (C.2.2.2.7)."""
    return SearchCondition([key], [key.name], lambda values: not values.get(key.name), [])


def _in_one_item(keys: list[Key], options: MatchingOptions) -> SearchCondition:
    """Sequence matching (C.2.2.2.6)."""
    sequence = keys[0].path[0]
    inner = conditions_of((key._replace(path=key.path[1:]) for key in keys), options)

    def test(values: Mapping[str, str]) -> bool:
        items = items_of(values.get(sequence, "")) or [{}]
        return any(all(condition.test(item) for condition in inner) for item in items)

    wider = [key._replace(path=(sequence, *key.path)) for one in inner for key in one.wider]
    return SearchCondition(keys, [sequence], test, wider, warnings_of(inner))


def _partner(key: Key) -> str:
    """The time that goes with a date, or the date that goes with a time."""
    name = key.name.replace(*(("Date", "Time") if key.vr == "DA" else ("Time", "Date")))
    return name if name != key.name and is_keyword(name) else ""


def _date_and_time(key: Key, time_key: Key | None, zone: timedelta | None) -> SearchCondition:
    """`key` is a date, or a time that is given without its date."""
    keys = [key, time_key] if time_key else [key]
    ranges = {k.vr: parse_range(k.name, k.vr, k.value) for k in keys}
    span = None
    if time_key and all("-" in k.value for k in keys):
        span = span_of(ranges["DA"], ranges["TM"])
    pair = [key.name, _partner(key)]
    date_keyword, time_keyword = pair if key.vr == "DA" else reversed(pair)

    def test(values: Mapping[str, str]) -> bool:
        date = digits("DA", values.get(date_keyword, ""))
        time = digits("TM", values.get(time_keyword, ""))
        if zone is not None and (stored := utc_offset(values.get(TIMEZONE, ""))) is not None:
            date, time = shifted(date, time, zone - stored)
        if span:
            return in_span(span, date, time)
        return all(allowed.holds(date if vr == "DA" else time) for vr, allowed in ranges.items())

    keywords = [k.name for k in keys] if zone is None else [*filter(None, pair), TIMEZONE]
    # Servers compare times as text, or without their dates, so they are given only the dates.
    wider = [key] if key.vr == "DA" else []
    if wider and zone is not None:
        wider = [key._replace(value=_in_any_zone(ranges["DA"]))]
    backwards = any(one.reversed for one in ([span] if span else ranges.values()))
    text = f"nothing matches {keys[-1].name}: its range ends before it begins"
    warnings = (CodedWarning("range-reversed", text),) if backwards else ()
    return SearchCondition(keys, keywords, test, wider, warnings)


def _in_any_zone(dates: Range) -> str:
    low, _ = shifted(dates.low, "0000", -_ZONES_APART)
    high, _ = shifted(dates.high, "0000", _ZONES_APART)
    return f"{low}-{high}"
