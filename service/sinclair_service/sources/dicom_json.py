"""Reads and writes values of DICOM JSON, which an upstream may have malformed in any way.

As text, several values have backslashes between them, and a sequence is a JSON list of its items,
each of which holds text by keyword.
"""

import json
import re
from collections.abc import Callable
from functools import cache

from pydicom.datadict import dictionary_VR, keyword_dict, keyword_for_tag, tag_for_keyword

from sinclair_engine.dicom.json_model import name_from_json, name_to_json
from sinclair_service.sources.interface import Address, Model
from sinclair_service.sources.keywords import UID_KEYWORDS

_MAX_DEPTH = 8
_CONVERTERS: dict[str, Callable[[str], object]] = {
    "IS": int,
    "US": int,
    "DS": float,
    "PN": name_to_json,
}


@cache
def tag_of(keyword: str) -> str:
    return f"{tag_for_keyword(keyword):08X}"


def is_keyword(name: str) -> bool:
    return bool(name) and name in keyword_dict


def keyword_of(name: str) -> str:
    """A query may name an attribute by its tag."""
    if not re.fullmatch("[0-9A-Fa-f]{8}", name):
        return name
    return keyword if is_keyword(keyword := keyword_for_tag(int(name, 16))) else name.upper()


def keyword_in_any_case(name: str) -> str:
    """Only for searches: some rendering parameters, such as `iccprofile`, spell keywords too."""
    return _keywords_in_lower_case().get(name.lower()) or keyword_of(name)


def element(keyword: str, value: object) -> Model:
    """`value` is read as text."""
    vr = dictionary_VR(keyword)
    if value == "":
        return {"vr": vr}
    if vr == "SQ":
        items = (sorted(item.items(), key=lambda p: tag_of(p[0])) for item in items_of(str(value)))
        return {"vr": vr, "Value": [{tag_of(k): element(k, v) for k, v in item} for item in items]}
    convert = _CONVERTERS.get(vr, str)
    return {"vr": vr, "Value": [convert(part) for part in str(value).split("\\")]}


def text(model: Model, keyword: str, depth: int = 0) -> str:
    found = model.get(tag_of(keyword))
    if not isinstance(found, dict) or not isinstance(values := found.get("Value"), list):
        return ""
    if not _is_sequence(keyword):
        return "\\".join(_one(value) for value in values if value is not None)
    items = [
        _item(one, depth + 1) for one in values if isinstance(one, dict) and depth < _MAX_DEPTH
    ]
    return json.dumps(items) if any(items) else ""


def items_of(sequence: str) -> list[dict[str, str]]:
    return json.loads(sequence) if sequence else []


def integer(model: Model, keyword: str) -> int:
    found = re.fullmatch(r"\s*\+?(\d{1,10})(\.0*)?\s*", text(model, keyword), re.ASCII)
    return int(found[1]) if found else 0


def address_in(model: Model, within: Address) -> Address:
    """The UIDs that `within` lacks are taken from the model."""
    pairs = zip(within, UID_KEYWORDS, strict=True)
    return Address(*(uid or text(model, keyword) for uid, keyword in pairs))


def lies_within(model: Model, within: Address) -> bool:
    """Some servers ignore the UIDs that they are asked for, and access is granted by study."""
    pairs = zip(within, UID_KEYWORDS, strict=True)
    return all(text(model, keyword) in ("", uid) for uid, keyword in pairs if uid)


def _item(model: Model, depth: int) -> dict[str, str]:
    keywords = filter(is_keyword, map(keyword_of, model))
    return {keyword: value for keyword in keywords if (value := text(model, keyword, depth))}


def _one(value: object) -> str:
    if isinstance(value, dict):
        return name_from_json(value)
    return str(value).rstrip("\0 ")  # some servers leave the padding on


@cache
def _is_sequence(keyword: str) -> bool:
    return dictionary_VR(keyword) == "SQ"


@cache
def _keywords_in_lower_case() -> dict[str, str]:
    return {keyword.lower(): keyword for keyword in keyword_dict}
