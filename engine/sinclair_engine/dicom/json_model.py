"""Reads a header from the DICOM JSON model (PS3.18 annex F).

Values are turned back into bytes, so that they are read exactly as a file's are.
"""

import base64
import json
import struct
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.elements import Unread
from sinclair_engine.dicom.header import (
    DOUBLE_PIXEL_DATA,
    FLOAT_PIXEL_DATA,
    PIXEL_DATA,
    Header,
    parsing,
)
from sinclair_engine.dicom.items import Elements, Encoding, Plain
from sinclair_engine.dicom.json_reader import JsonReader
from sinclair_engine.dicom.json_values import NAME_GROUPS, compact_json, name_to_json
from sinclair_engine.dicom.json_writer import header_to_json
from sinclair_engine.dicom.long_sequence import LongSequence, packed
from sinclair_engine.dicom.meter import Meter
from sinclair_engine.dicom.packed_items import PackedItems
from sinclair_engine.dicom.private import VENDOR_GROUPS

__all__ = ["header_from_json", "header_to_json", "name_from_json", "name_to_json"]

_CHARACTER_SET, _UTF_8 = 0x00080005, Plain("CS", b"ISO_IR 192")
_EXPLICIT_LITTLE_ENDIAN = Encoding(implicit=False, little_endian=True)
_WHOLE_BYTES = {"US": 2, "SS": 2, "UL": 4, "SL": 4}
_FLOATS = {"FL": "<f", "FD": "<d"}


class _Sequence(NamedTuple):
    value: list[Elements]
    VR: str = "SQ"


def header_from_json(text: bytes | Iterable[bytes], meter: Meter | None = None) -> Header:
    def pack(items: Iterable[Any]) -> PackedItems:
        return packed((compact_json(item).encode() for item in items), used)

    used = meter or Meter()
    before = used.nbytes
    with parsing():
        model = JsonReader([text] if isinstance(text, bytes) else text, pack, used).whole()
        root = Attributes(_elements(model) | {_CHARACTER_SET: _UTF_8}, _EXPLICIT_LITTLE_ENDIAN)
        # Only float pixels have no Pixel Representation or no Bits Stored.
        described = None not in map(root.number, ("BitsStored", "PixelRepresentation"))
        whole = described or PIXEL_DATA in root.tags()
        floats = {32: FLOAT_PIXEL_DATA, 64: DOUBLE_PIXEL_DATA}
        tag = PIXEL_DATA if whole else floats.get(root.integer("BitsAllocated"), PIXEL_DATA)
        tag = next((float_tag for float_tag in floats.values() if float_tag in root.tags()), tag)
        nbytes = (used.nbytes - before) // 2  # the model is not kept
        return Header(root, "", "", Unread(tag, None, 0, 0), 0, False, nbytes)


def name_from_json(name: dict[str, Any]) -> str:
    return "=".join(str(name.get(group) or "") for group in NAME_GROUPS).rstrip("=")


def _elements(model: dict[str, Any]) -> Elements:
    elements: Elements = {}
    for key, element in model.items():
        tag, vr, values = int(key, 16), element.get("vr"), element.get("Value") or []
        if vr == "SQ" and isinstance(values, PackedItems):
            elements[tag] = LongSequence(values, parse=_parse_item)
        elif vr == "SQ":
            elements[tag] = _Sequence([_elements(item or {}) for item in values])
        elif tag == _CHARACTER_SET:  # JSON text is Unicode, whichever set an item has stated
            elements[tag] = _UTF_8
        elif not tag >> 16 & 1:
            elements[tag] = _plain(element)
        elif tag >> 16 in VENDOR_GROUPS:
            with suppress(ValueError, TypeError, OverflowError, struct.error):
                elements[tag] = _plain(element)  # a malformed one counts as absent
    return elements


def _parse_item(text: bytes, encoding: Encoding) -> tuple[Elements, Encoding]:
    return _elements(json.loads(text) or {}), encoding


def _plain(element: dict[str, Any]) -> Plain:
    vr, inline = element.get("vr") or "UN", element.get("InlineBinary")
    return Plain(vr, base64.b64decode(inline) if inline else _bytes(vr, element.get("Value") or []))


def _bytes(vr: str, values: list[Any]) -> bytes:
    if width := _WHOLE_BYTES.get(vr):
        numbers = (int(value) % 256**width for value in values if value is not None)
        return b"".join(number.to_bytes(width, "little") for number in numbers)
    if vr in _FLOATS:
        return b"".join(struct.pack(_FLOATS[vr], float("nan" if v is None else v)) for v in values)
    texts = (name_from_json(v) if isinstance(v, dict) else v for v in values)
    return "\\".join("" if text is None else str(text) for text in texts).encode(errors="replace")
