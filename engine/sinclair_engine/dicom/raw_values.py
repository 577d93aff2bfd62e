"""The text or the numbers in an attribute's bytes. What is malformed gives none."""

import math
import struct
from collections.abc import Iterable
from functools import lru_cache

_BINARY = {"US": "H", "SS": "h", "UL": "I", "SL": "i", "FL": "f", "FD": "d", "OW": "H"}


def text_in(value: object) -> str:
    return value.decode("latin-1").strip(" \0") if isinstance(value, bytes) else ""


def numbers_in(raw: bytes, vr: str, order: str) -> list[float]:
    if not (code := _BINARY.get(vr[:2])):
        return _decimals(text_in(raw))
    return _finite(struct.unpack_from(f"{order}{len(raw) // struct.calcsize(code)}{code}", raw))


remembered_numbers = lru_cache(256)(numbers_in)  # the slices of a series share nearly all of theirs


def _decimals(text: str) -> list[float]:
    """Some systems write them in their locale, with a comma."""
    parts = text.replace(",", ".").rstrip("\\").split("\\")
    try:
        return _finite(part.strip(" \0") for part in parts)
    except ValueError:
        return []


def _finite(given: Iterable[str | float]) -> list[float]:
    values = list(map(float, given))
    return values if all(map(math.isfinite, values)) else []
