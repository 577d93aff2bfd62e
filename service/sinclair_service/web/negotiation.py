"""Chooses a reply's type from an Accept list (RFC 9110 12.5.1, PS3.18 8.7)."""

import re
from typing import Literal, NamedTuple

from sinclair_engine.encode.formats import FORMATS
from sinclair_engine.retrieve.offers import DICOM, Offer, Preferences
from sinclair_service.errors import NotAcceptableError

IMAGE_TYPES = tuple(FORMATS)
"""In order of our preference."""
MULTIPART, DICOM_JSON = "multipart/related", "application/dicom+json"

_UNTYPED = "untyped"  # a multipart range that does not say of what
Wrapping = Literal["never", "if asked", "always"]
_WEIGHT = re.compile(r"0?\.\d+|[01](\.0*)?", re.ASCII)


class Negotiated(NamedTuple):
    media_type: str
    multipart: bool


class _Range(NamedTuple):
    pattern: str
    weight: float
    position: int
    syntax: str


def negotiate(accept: str, wrapping: Wrapping = "never") -> Negotiated:
    ranges, offers = _ranges(accept), {}
    for multipart in {"never": [False], "if asked": [False, True], "always": [True]}[wrapping]:
        for kind in IMAGE_TYPES:
            plain = [kind, "image/*", "*/*"]
            wrapped = [f"{MULTIPART} {pattern}" for pattern in plain] + ["multipart/*"]
            if wrapping == "always":  # a bare type then names that of the parts
                wrapped += plain
            patterns = wrapped if multipart else plain
            offers[Negotiated(kind, multipart)] = _rank(patterns, ranges)
    best = max(offers, key=offers.__getitem__)
    if not offers[best][0]:
        raise NotAcceptableError(f"no acceptable type; accept one of {', '.join(IMAGE_TYPES)}")
    return best


def accepts_only_files(accept: str) -> bool:
    """Whether it names application/dicom, and no type of picture would do."""
    ranges = _ranges(accept)
    pictures = (_rank([kind, "image/*", "*/*"], ranges)[0] for kind in IMAGE_TYPES)
    return bool(_rank([DICOM], ranges)[0]) and not any(pictures)


def negotiate_json(accept: str) -> str:
    ranges = _ranges(accept)
    offers = {
        kind: _rank([kind, "application/*", "*/*"], ranges)
        for kind in (DICOM_JSON, "application/json")
    }
    best = max(offers, key=offers.__getitem__)
    if not offers[best][0]:
        raise NotAcceptableError(f"no acceptable type; accept {DICOM_JSON}")
    return best


def preferences_of(accept: str, default: str, may_be_bare: bool) -> tuple[Preferences, bool]:
    """For a retrieval: the offers that are accepted, and whether to wrap them in multipart."""
    ranked, refused = [], set()
    for pattern, weight, position, syntax in _ranges(accept):
        outer, _, inner = pattern.partition(" ")
        wrapped = outer in (MULTIPART, "multipart/*", "*/*")
        kind = (inner or default) if wrapped else outer
        vague = not inner or inner == _UNTYPED
        offer = Offer(default if kind in ("application/*", _UNTYPED) else kind, syntax)
        if not weight:
            refused.add((offer, wrapped))
        elif wrapped or may_be_bare:
            ranked.append((-weight, wrapped and vague, position, offer, wrapped))
    accepted = [entry[3:] for entry in sorted(ranked) if entry[3:] not in refused]
    usable = (default, "image/", "*")
    multipart = next(
        (wrapped for offer, wrapped in accepted if offer.kind.startswith(usable)), True
    )
    return tuple(offer for offer, wrapped in accepted if wrapped == multipart), multipart


def _ranges(accept: str) -> list[_Range]:
    ranges = []
    for position, item in enumerate((accept.strip() or "*/*").lower().split(",")):
        pattern, *rest = (part.strip() for part in item.split(";"))
        parameters = {
            k.strip(): v.strip(' "') for k, _, v in (part.partition("=") for part in rest)
        }
        pattern = pattern.replace(" ", "+")  # in a query, an unescaped plus arrives as a space
        if pattern == MULTIPART:
            pattern += " " + parameters.get("type", _UNTYPED).replace(" ", "+")
        weight, syntax = parameters.get("q", "1"), parameters.get("transfer-syntax", "")
        if _WEIGHT.fullmatch(weight):
            ranges.append(_Range(pattern, float(weight), position, syntax))
    return ranges


def _rank(patterns: list[str], ranges: list[_Range]) -> tuple[float, int, int]:
    """The most specific range gives the weight. Ties go to the more specific, then the earlier."""
    for vagueness, pattern in enumerate(patterns):
        for found in ranges:
            if found.pattern.replace(_UNTYPED, "*/*") == pattern:
                return found.weight, -vagueness, -found.position
    return 0, 0, 0
