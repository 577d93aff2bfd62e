"""QIDO-RS matching (PS3.4 C.2.2.2), on values kept as text with backslashes between them."""

import fnmatch
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from pydicom.datadict import dictionary_VR

from sinclair_engine.errors import InvalidRequestError
from sinclair_service.query import decimal

Test = Callable[[str], bool]
_RANGES = {"DA": r"(\d{8})?", "TM": r"(\d{2,6}(\.\d{1,6})?)?"}
_MAX_PATTERN = 256


Reading = Mapping[str, Sequence[str]]
"""For each attribute, every value that one patient's instances give it, the preferred one first."""


def first_match(
    readings: Iterable[Reading], tests: list[tuple[str, Test]]
) -> dict[str, str] | None:
    """The values of the first reading that passes all the tests, with those that passed them."""
    for reading in readings:
        passed = {}
        for keyword, test in tests:
            if (value := next(filter(test, reading.get(keyword) or [""]), None)) is None:
                break
            passed[keyword] = value
        else:
            return {keyword: said[0] for keyword, said in reading.items() if said} | passed
    return None


def matcher(keyword: str, wanted: str, fuzzy: bool) -> Test:
    """Any one of an attribute's values may match."""
    test = _one_value(keyword, wanted, fuzzy)
    return lambda value: any(map(test, value.split("\\")))


def _one_value(keyword: str, wanted: str, fuzzy: bool) -> Test:
    vr = dictionary_VR(keyword)
    if vr in _RANGES:
        ends = wanted.split("-")
        if len(ends) > 2 or not all(re.fullmatch(_RANGES[vr], end, re.ASCII) for end in ends):
            form = "YYYYMMDD" if vr == "DA" else "HHMMSS"
            raise InvalidRequestError(f"{keyword} must be {form}, or a range of two with a dash")
        return lambda value: _within(
            value.replace(":" if vr == "TM" else ".", ""), ends[0], ends[-1]
        )
    if vr == "UI":
        return set(re.split(r"[,\\]", wanted)).__contains__
    if len(wanted) > _MAX_PATTERN:
        raise InvalidRequestError(f"{keyword} may have up to {_MAX_PATTERN} characters")
    if vr in ("DS", "FD", "FL") and wanted.strip("*"):
        return partial(_equals, decimal(keyword, wanted))
    if vr in ("IS", "US") and wanted.strip("*"):
        return lambda value: bool(value) and value.lstrip("0") == wanted.strip("+ ").lstrip("0")
    if vr == "PN" and fuzzy:
        prefixes = [_wildcards(f"{word}*") for word in _words(wanted)]
        return lambda value: all(any(map(prefix, _words(value))) for prefix in prefixes)
    if vr == "PN":
        name = _wildcards(wanted.rstrip("^"))
        return lambda value: any(name(group.rstrip("^")) for group in [value, *value.split("=")])
    tests = [_wildcards(part) for part in (re.split(r"[,\\]", wanted) if vr == "CS" else [wanted])]
    return lambda value: any(test(value) for test in tests)


def _equals(number: float, value: str) -> bool:
    with suppress(ValueError):
        return math.isclose(float(value), number, rel_tol=1e-6)
    return False


def _within(value: str, low: str, high: str) -> bool:
    return bool(value) and value.ljust(len(low), "0") >= low and value[: len(high)] <= high


def _wildcards(pattern: str) -> Test:
    """Only * and ? are special. Case does not count."""
    compiled = re.compile(fnmatch.translate(pattern.replace("[", "[[]")), re.IGNORECASE)
    return lambda value: compiled.match(value) is not None


def unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\s^=,]+", unaccented(name))
