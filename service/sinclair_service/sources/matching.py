"""Matches one attribute (PS3.4 C.2.2.2), whose values are text with backslashes between them."""

import fnmatch
import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial

from pydicom.datadict import dictionary_VR

from sinclair_engine.errors import InvalidRequestError
from sinclair_service.query import decimal
from sinclair_service.sources.date_matching import digits, parse_range
from sinclair_service.sources.folding import caseless, name_forms, name_patterns, unaccented

Test = Callable[[str], bool]
_MAX_PATTERN = 256


def matcher(keyword: str, wanted: str, fuzzy: bool) -> Test:
    """Any one of an attribute's values may match."""
    test = _one_value(keyword, wanted, fuzzy)

    @lru_cache(maxsize=64)  # many studies and series have the same value
    def any_value(value: str) -> bool:
        return any(test(part.strip(" ")) for part in value.split("\\"))

    return any_value


def alternatives(wanted: str) -> list[str]:
    """Of a list of UIDs or of codes."""
    return list(dict.fromkeys(part.strip(" ") for part in re.split(r"[,\\]", wanted)))


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\s^=,]+", name)


def fuzzy_patterns(wanted: str) -> list[list[str]]:
    """For each word of the key, the patterns of which one must match a word of the name."""
    return [name_patterns(f"{word}*") for word in words_of(unaccented(wanted))]


def fuzzy_words(name: str) -> list[str]:
    return [form for word in words_of(unaccented(name)) for form in name_forms(word)]


def text_patterns(vr: str, wanted: str) -> list[str]:
    """One of them must match the caseless value."""
    return list(map(caseless, alternatives(wanted) if vr == "CS" else [wanted]))


def _one_value(keyword: str, wanted: str, fuzzy: bool) -> Test:
    vr = dictionary_VR(keyword)
    if vr in ("DA", "TM"):
        allowed = parse_range(keyword, vr, wanted)
        return lambda value: allowed.holds(digits(vr, value))
    if vr == "UI":
        return set(filter(None, alternatives(wanted))).__contains__
    if len(wanted) > _MAX_PATTERN:
        raise InvalidRequestError(f"{keyword} may have up to {_MAX_PATTERN} characters")
    if vr in ("DS", "FD", "FL") and wanted.strip("*"):
        return partial(_equals, decimal(keyword, wanted))
    if vr in ("IS", "US") and wanted.strip("*"):
        return lambda value: bool(value) and value.lstrip("0") == wanted.strip("+ ").lstrip("0")
    if vr == "PN" and fuzzy:
        return _fuzzy_name(wanted)
    if vr == "PN":
        names = list(map(_name, name_patterns(wanted)))
        return lambda value: any(test(form) for form in name_forms(value) for test in names)
    matches = _wildcards(*text_patterns(vr, wanted))
    return lambda value: matches(caseless(value))


def _name(pattern: str) -> Test:
    """It matches the whole name or any component group. Several groups must each find theirs."""
    whole = _wildcards(pattern)
    groups = [_wildcards(group) for group in pattern.split("=") if group]

    def test(name: str) -> bool:
        return whole(name) or (bool(groups) and all(any(map(g, name.split("="))) for g in groups))

    return test


def _fuzzy_name(wanted: str) -> Test:
    prefixes = [_wildcards(*patterns) for patterns in fuzzy_patterns(wanted)]

    def test(name: str) -> bool:
        words = fuzzy_words(name)
        return all(any(map(prefix, words)) for prefix in prefixes)

    return test


def _equals(number: float, value: str) -> bool:
    with suppress(ValueError):
        return math.isclose(float(value), number, rel_tol=1e-6)
    return False


def _wildcards(*patterns: str) -> Test:
    """Any one of them may match. Only * and ? are special."""
    compiled = re.compile("|".join(fnmatch.translate(one.replace("[", "[[]")) for one in patterns))
    return lambda value: compiled.match(value) is not None
