"""One attribute that is no sequence, as DICOM JSON (PS3.18 F.2)."""

import base64
import json
import math
import re
import struct
from functools import lru_cache
from typing import Any

import numpy as np
from pydicom import DataElement
from pydicom.dataelem import RawDataElement, convert_raw_data_element
from pydicom.tag import BaseTag

from sinclair_engine.dicom.character_sets import TEXT_VRS, decode_values, is_plain

NAME_GROUPS = ("Alphabetic", "Ideographic", "Phonetic")
compact_json = json.JSONEncoder(separators=(",", ":")).encode

_MAX_SHORT_BYTES = 256
_WORD_BYTES = {"OW": 2, "OF": 4, "OL": 4, "OD": 8, "OV": 8}
_BINARY = {"US": "H", "UL": "I", "SL": "i", "FL": "f", "FD": "d"}
_TIDY = {
    vr: (re.compile(rf"{one}(?:\\{one})*+[ \0]?".encode()).fullmatch, convert)
    for vrs, one, convert in (
        ("DS", r"[+-]?\d++(?:\.\d*+)?(?:[eE][+-]?\d\d?)?", float),
        ("IS", r"[+-]?\d{1,9}", int),
        ("CS DA DT LO SH TM UI", r"[\w.+-]++", bytes.decode),
    )
    for vr in vrs.split()
}


def name_to_json(name: str) -> dict[str, str]:
    return {group: text for group, text in zip(NAME_GROUPS, name.split("="), strict=False) if text}


def value_to_json(tag: int, vr: str, value: bytes, order: str, character_set: str) -> str:
    """It raises if the value is malformed, in any of the many ways that pydicom does."""
    if vr == "UN":  # pydicom would look for its VR again
        return _inline(vr, value) if value else '{"vr":"UN"}'
    if vr in TEXT_VRS and not is_plain(value):
        texts = decode_values(value, character_set, vr)
        given = [(name_to_json(text) if vr == "PN" else text) or None for text in texts]
        return compact_json({"vr": vr, "Value": given} if any(given) else {"vr": vr})
    convert = _remembered if len(value) <= _MAX_SHORT_BYTES else _converted
    return convert(tag, vr, value, order)


def element_to_json(element: DataElement, order: str) -> str:
    vr, value = str(element.VR)[-2:], element.value
    if isinstance(value, bytes) and value:
        if order == ">" and vr in _WORD_BYTES:
            value = np.frombuffer(value, f"u{_WORD_BYTES[vr]}").byteswap().tobytes()
        return _inline(vr, value)
    entry: dict[str, Any] = element.to_json_dict(None, 0) | {"vr": vr}
    if "Value" in entry:
        entry["Value"] = _finite(entry["Value"])
    return compact_json(entry)


def _converted(tag: int, vr: str, value: bytes, order: str) -> str:
    """pydicom takes five times as long over the tidy values of which each frame has a few."""
    if value and (code := _BINARY.get(vr)) and not len(value) % struct.calcsize(order + code):
        values = [number for (number,) in struct.iter_unpack(order + code, value)]
    elif vr in _TIDY and _TIDY[vr][0](value):
        values = list(map(_TIDY[vr][1], value.rstrip(b" \0").split(b"\\")))
    else:
        raw = RawDataElement(BaseTag(tag), vr, len(value), value, 0, False, order == "<")
        return element_to_json(convert_raw_data_element(raw), order)
    return compact_json({"vr": vr, "Value": _finite(values)})


_remembered = lru_cache(maxsize=4096)(_converted)  # the slices of a series share nearly all


def _inline(vr: str, value: bytes) -> str:
    return f'{{"vr":"{vr}","InlineBinary":"{base64.b64encode(value).decode()}"}}'


def _finite(values: list[Any]) -> list[Any]:
    return [None if isinstance(v, float) and not math.isfinite(v) else v for v in values]
