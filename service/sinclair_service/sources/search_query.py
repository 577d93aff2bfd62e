"""The query of a search (PS3.18 8.3.4), parsed alike for every source."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

from pydicom.datadict import dictionary_VR

from sinclair_engine.errors import InvalidRequestError
from sinclair_service.query import boolean, whole
from sinclair_service.sources.date_matching import utc_offset
from sinclair_service.sources.dicom_json import is_keyword, keyword_in_any_case
from sinclair_service.sources.keywords import TIMEZONE

_OPTIONS = ("fuzzymatching", "emptyvaluematching", "multiplevaluematching")
_CONTROLS = ("limit", "offset", "includefield", "accept", *_OPTIONS)
_MAX_KEYS, _MAX_DEPTH = 32, 8


class Key(NamedTuple):
    """An attribute, and what it must match. With no value it is only asked for (C.2.2.2.3)."""

    path: tuple[str, ...]  # keywords from the outermost sequence inwards; a private tag in hex
    value: str = ""
    spelling: str = ""  # of its name in the request

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def vr(self) -> str:
        return dictionary_VR(self.path[-1]) if all(map(is_keyword, self.path)) else "UN"


class MatchingOptions(NamedTuple):
    fuzzy: bool = False
    empty_values: bool = False
    multiple_values: bool = False
    zone: timedelta | None = None  # that of the dates and times in the keys


@dataclass(frozen=True)
class SearchQuery:
    keys: list[Key]
    included: list[Key]
    include_all: bool
    options: MatchingOptions
    offset: int
    limit: int | None
    unknown_keys: list[str]
    unknown_fields: list[str]

    def page_size(self, most: int) -> int:
        return most if self.limit is None else min(self.limit, most)


def parse_search(query: Mapping[str, str]) -> SearchQuery:
    """Keywords, tags and the names of the other parameters may be in any letter case."""
    controls: dict[str, str] = {}
    fields: list[str] = []
    keys, zone = [], None
    for name, value in query.items():
        if name.lower() == "includefield":
            fields += filter(None, map(str.strip, value.split(",")))
        elif name.lower() not in _CONTROLS:
            keys.append(_key(name, value))
        elif controls.setdefault(name.lower(), value) != value:
            raise InvalidRequestError(f"{name.lower()} is given twice, with different values")
    for place, key in enumerate(keys):
        if key.path == (TIMEZONE,) and key.value:  # it is never matched (PS3.18 8.3.4.1.1)
            zone, keys[place] = _zone(key.value), key._replace(value="")
    if len([key for key in keys if key.path and key.value]) > _MAX_KEYS:
        raise InvalidRequestError(f"a search may match on up to {_MAX_KEYS} attributes")
    fuzzy, empty, multiple = (boolean(name, controls.get(name, "false")) for name in _OPTIONS)
    included = [_key(field, "") for field in fields if field.lower() != "all"]
    return SearchQuery(
        keys=[key for key in keys if key.path],
        included=[key for key in included if key.path],
        include_all=len(included) < len(fields),
        options=MatchingOptions(fuzzy, empty, multiple, zone),
        offset=whole("offset", controls.get("offset", "0")),
        limit=whole("limit", controls["limit"]) if "limit" in controls else None,
        unknown_keys=[key.spelling for key in keys if not key.path],
        unknown_fields=[key.spelling for key in included if not key.path],
    )


def _key(name: str, value: str) -> Key:
    """Its path is empty if it names no attribute."""
    path = tuple(map(keyword_in_any_case, name.split(".")))
    named = all(is_keyword(step) or re.fullmatch("[0-9A-F]{8}", step) for step in path)
    nested = all(dictionary_VR(step) == "SQ" for step in path[:-1] if is_keyword(step))
    key = Key(path if named and nested and len(path) <= _MAX_DEPTH else (), "", name)
    value = value.replace(" ", "") if key.path and key.vr in ("DA", "TM") else value.strip(" ")
    # PS3.4 C.2.2.2: the character set says how a key is written, and is never matched.
    matched = value.strip("*") and path != ("SpecificCharacterSet",)
    return key._replace(value=value) if matched else key


def _zone(text: str) -> timedelta:
    """A plus that was not escaped has become a space, and has been stripped."""
    if (offset := utc_offset(text)) is None:
        raise InvalidRequestError(f"{TIMEZONE} must be +HHMM or -HHMM")
    return offset
