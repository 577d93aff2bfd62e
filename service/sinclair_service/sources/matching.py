"""Matches one attribute (PS3.4 C.2.2.2), whose values are text with backslashes between them."""

import fnmatch
import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial

from pydicom.datadict import dictionary_VR

from sinclair_engine.errors import InvalidRequestError
from sinclair_service.query import decimal
from sinclair_service.sources.date_matching import digits, parse_range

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


def unaccented(text: str) -> str:
    """It is composed again, or a Korean syllable would fall into its letters."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return text if text.isascii() else unicodedata.normalize("NFC", "".join(letters))


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\s^=,]+", name)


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
    if vr == "PN":
        return _fuzzy_name(wanted) if fuzzy else _name(wanted)
    tests = [_wildcards(part) for part in (alternatives(wanted) if vr == "CS" else [wanted])]
    return lambda value: any(test(value) for test in tests)


def _name(wanted: str) -> Test:
    """It matches the whole name or any component group. Several groups must each find theirs."""
    whole = _wildcards(_normal_name(wanted))
    groups = [_wildcards(group) for group in _normal_name(wanted).split("=") if group]

    def test(value: str) -> bool:
        name = _normal_name(value)
        return whole(name) or (bool(groups) and all(any(map(g, name.split("="))) for g in groups))

    return test


def _normal_name(name: str) -> str:
    """Without empty components at the ends, and with one form for accents and for katakana."""
    groups = unicodedata.normalize("NFKC", name).split("=")
    return "=".join([group.rstrip("^ ") for group in groups]).rstrip("=")


def _fuzzy_name(wanted: str) -> Test:
    prefixes = [_wildcards(f"{word}*") for word in words_of(unaccented(wanted))]
    return lambda value: all(any(map(p, words_of(unaccented(value)))) for p in prefixes)


def _equals(number: float, value: str) -> bool:
    with suppress(ValueError):
        return math.isclose(float(value), number, rel_tol=1e-6)
    return False


def _wildcards(pattern: str) -> Test:
    """Only * and ? are special. Case does not count."""
    compiled = re.compile(fnmatch.translate(pattern.replace("[", "[[]")), re.IGNORECASE)
    return lambda value: compiled.match(value) is not None
