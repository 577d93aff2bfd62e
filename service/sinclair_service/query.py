"""Reads typed values from a query string. Errors name the parameter and never quote its value."""

import math
import re
from collections.abc import Collection, Iterable
from urllib.parse import parse_qsl, quote

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.errors import InvalidRequestError

_DECIMAL = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_MAX_DIGITS = 10
_LISTS = ("accept", "annotation", "includefield")  # these may be given several times
_MAX_NAMED, _MAX_LENGTH = 8, 40


def split_query(query: bytes) -> dict[str, str]:
    values: dict[str, str] = {}
    for name, value in _pairs(query):
        if name.lower() in _LISTS and name in values:
            values[name] += "," + value
        elif values.setdefault(name, value) != value:
            raise InvalidRequestError(f"{harmless(name)} is given twice, with different values")
    return values


def unknown(names: Iterable[str], known: Collection[str], what: str = "parameters") -> Warnings:
    """A warning that names those that were ignored, if any were."""
    ignored = [harmless(name) for name in names if name not in known][:_MAX_NAMED]
    text = f"unknown {what} were ignored: {' '.join(ignored)}"
    return (CodedWarning("unknown-parameter", text),) if ignored else ()


def harmless(text: str) -> str:
    """Text from a request, cut short and escaped, so that it stays text in a header."""
    return quote(text[:_MAX_LENGTH], safe="", errors="replace")


def decimal(name: str, text: str) -> float:
    if len(text) > _MAX_LENGTH or not _DECIMAL.fullmatch(text.strip()) or math.isinf(float(text)):
        raise InvalidRequestError(f"{name} must be a finite decimal number, such as 1.5")
    return float(text) + 0.0  # no negative zero


def whole(name: str, text: str) -> int:
    if not ((digits := text.strip()).isascii() and digits.isdigit() and len(digits) <= _MAX_DIGITS):
        raise InvalidRequestError(f"{name} must be a whole number, not negative")
    return int(text)


def boolean(name: str, text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise InvalidRequestError(f"{name} must be true or false")
    return text.lower() == "true"


def fields(name: str, text: str, form: str, least: int, most: int) -> list[str]:
    """The comma-separated fields, filled up to `most` with blanks."""
    parts = [part.strip() for part in text.split(",")]
    if not least <= len(parts) <= most:
        raise InvalidRequestError(f"{name} must have the form {form}")
    return parts + [""] * (most - len(parts))


def _pairs(query: bytes) -> list[tuple[str, str]]:
    """Older record systems escape a name as Latin-1."""
    try:
        return parse_qsl(query.decode(), keep_blank_values=True, errors="strict")
    except UnicodeDecodeError:
        return parse_qsl(query.decode("latin-1"), keep_blank_values=True, encoding="latin-1")
