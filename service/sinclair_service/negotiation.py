"""Chooses a reply's type from an Accept list (RFC 9110 12.5.1, PS3.18 8.7)."""

import re
from typing import NamedTuple, get_args

from sinclair_engine.request import MediaType
from sinclair_service.problems import NotAcceptableError

IMAGE_TYPES: tuple[MediaType, ...] = get_args(MediaType)
"""In order of our preference."""

_WEIGHT = re.compile(r"0?\.\d+|[01](\.0*)?", re.ASCII)


class _Range(NamedTuple):
    pattern: str
    weight: float
    position: int


def negotiate(accept: str) -> MediaType:
    ranges = _ranges(accept.strip() or "*/*")
    best = max(IMAGE_TYPES, key=lambda offer: _rank(offer, ranges))
    if not _rank(best, ranges)[0]:
        raise NotAcceptableError(f"no acceptable type; accept one of {', '.join(IMAGE_TYPES)}")
    return best


def _ranges(accept: str) -> list[_Range]:
    ranges = []
    for position, item in enumerate(accept.lower().split(",")):
        pattern, *rest = (part.strip() for part in item.split(";"))
        parameters = {
            k.strip(): v.strip(' "') for k, _, v in (part.partition("=") for part in rest)
        }
        weight = parameters.get("q", "1")
        if _WEIGHT.fullmatch(weight):
            ranges.append(_Range(pattern, float(weight), position))
    return ranges


def _rank(offer: str, ranges: list[_Range]) -> tuple[float, int, int]:
    """The most specific range gives the weight. Ties go to the more specific, then the earlier."""
    patterns = (offer, offer.partition("/")[0] + "/*", "*/*")
    for vagueness, pattern in enumerate(patterns):
        for found in ranges:
            if found.pattern == pattern:
                return found.weight, -vagueness, -found.position
    return 0, 0, 0
