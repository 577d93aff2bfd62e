"""The DICOM JSON model (PS3.18 annex F), in both directions."""

import base64
import json
import math
import struct
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from pydicom import DataElement, Dataset, hooks
from pydicom.datadict import dictionary_has_tag, dictionary_VR
from pydicom.dataelem import RawDataElement, convert_raw_data_element
from pydicom.tag import BaseTag, Tag

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.character_sets import TEXT_VRS, decode_values, is_plain
from sinclair_engine.dicom.elements import Unread
from sinclair_engine.dicom.header import (
    DOUBLE_PIXEL_DATA,
    FLOAT_PIXEL_DATA,
    FLOAT_VRS,
    PIXEL_DATA,
    Header,
    parsing,
)
from sinclair_engine.dicom.private import VENDOR_GROUPS

_UTF_8 = {"00080005": {"vr": "CS", "Value": ["ISO_IR 192"]}}
_CHARACTER_SET = Tag("SpecificCharacterSet")
_NAME_GROUPS = ("Alphabetic", "Ideographic", "Phonetic")
_WHOLE_BYTES = {"US": 2, "SS": 2, "UL": 4, "SL": 4}
_FLOATS = {"FL": "<f", "FD": "<d"}
_WORD_BYTES = {"OW": 2, "OF": 4, "OL": 4, "OD": 8, "OV": 8}
_MAX_PRIVATE_BYTES, _MAX_SHORT_BYTES = 1024, 256


def header_from_json(text: bytes) -> Header:
    """Values are turned back into bytes, so that they are read exactly as a file's are."""
    with parsing():
        root = Attributes.of(_dataset(json.loads(text, object_hook=_in_utf_8) | _UTF_8))
        # Only float pixels have no Pixel Representation or no Bits Stored.
        described = None not in map(root.number, ("BitsStored", "PixelRepresentation"))
        whole = described or PIXEL_DATA in root.tags()
        floats = {32: FLOAT_PIXEL_DATA, 64: DOUBLE_PIXEL_DATA}
        tag = PIXEL_DATA if whole else floats.get(root.integer("BitsAllocated"), PIXEL_DATA)
        tag = next((float_tag for float_tag in floats.values() if float_tag in root.tags()), tag)
        return Header(root, "", "", Unread(tag, None, 0, 0), len(text) // 4, False)


def name_to_json(name: str) -> dict[str, str]:
    return {group: text for group, text in zip(_NAME_GROUPS, name.split("="), strict=False) if text}


def name_from_json(name: dict[str, Any]) -> str:
    return "=".join(str(name.get(group) or "") for group in _NAME_GROUPS).rstrip("=")


def header_to_json(header: Header, bulk_root: str = "") -> bytes:
    """The pixels and large private blobs are links under `bulk_root`, or else are left out.

    So is any attribute that cannot be parsed.
    """
    root = header.attributes
    model = _model(root.dataset, root.order, bulk_root, root.character_set) | _UTF_8
    if bulk_root and (pixels := header.pixels):
        vr = FLOAT_VRS.get(pixels.tag, pixels.vr or "OW")
        model[f"{pixels.tag:08X}"] = {"vr": vr, "BulkDataURI": f"{bulk_root}{pixels.tag:08X}"}
    if header.syntax:
        model["00083002"] = {"vr": "UI", "Value": [header.syntax]}
    return json.dumps(dict(sorted(model.items())), separators=(",", ":")).encode()


def _dataset(model: dict[str, Any]) -> Dataset:
    elements: dict[BaseTag, DataElement | RawDataElement] = {}
    for key, element in model.items():
        tag, vr, values = Tag(int(key, 16)), element.get("vr"), element.get("Value") or []
        if vr == "SQ":
            elements[tag] = DataElement(tag, vr, [_dataset(item or {}) for item in values])
        elif not tag.is_private:
            elements[tag] = _raw_element(tag, element)
        elif tag.group in VENDOR_GROUPS:
            with suppress(ValueError, TypeError, OverflowError, struct.error):
                elements[tag] = _raw_element(tag, element)  # a malformed one counts as absent
    return Dataset(elements)  # assigning to a data set would have pydicom convert private values


def _raw_element(tag: BaseTag, element: dict[str, Any]) -> RawDataElement:
    vr, inline = element.get("vr") or "UN", element.get("InlineBinary")
    data = base64.b64decode(inline) if inline else _bytes(vr, element.get("Value") or [])
    return RawDataElement(tag, vr, len(data), data, 0, False, True)


def _bytes(vr: str, values: list[Any]) -> bytes:
    if width := _WHOLE_BYTES.get(vr):
        numbers = (int(value) % 256**width for value in values if value is not None)
        return b"".join(number.to_bytes(width, "little") for number in numbers)
    if vr in _FLOATS:
        return b"".join(struct.pack(_FLOATS[vr], float("nan" if v is None else v)) for v in values)
    texts = (name_from_json(v) if isinstance(v, dict) else v for v in values)
    return "\\".join("" if text is None else str(text) for text in texts).encode(errors="replace")


def _in_utf_8(model: dict[str, Any]) -> dict[str, Any]:
    """JSON text is Unicode, whichever character set an item has stated."""
    return model | _UTF_8 if "00080005" in model else model


def _model(dataset: Dataset, order: str, root: str, character_set: str) -> dict[str, Any]:
    model = {}
    if _CHARACTER_SET in dataset:
        character_set = Attributes.of(dataset, inherited_set=character_set).character_set
    for tag, raw in list(dataset.items()):
        if not (number := int(tag)) & 0xFFFF:
            continue
        name = f"{number:08X}"
        try:
            if isinstance(raw, RawDataElement) and (vr := _vr_to_decode(raw, dataset)):
                entry = _text_entry(vr, decode_values(raw.value or b"", character_set, vr))
            elif isinstance(raw, RawDataElement) and (vr := _plain_vr(number, raw)):
                entry = _short_entry(number, vr, raw.value or b"", raw.is_little_endian)
            else:
                entry = _entry(dataset[tag], order, root and root + name, character_set)
        except Exception:  # pydicom raises many kinds on malformed values
            continue
        if entry:
            model[name] = entry
    return _in_utf_8(model)


def _vr_to_decode(raw: RawDataElement, dataset: Dataset) -> str:
    """Empty unless the value is text that depends on the character set."""
    vr = raw.VR or _implied_vr(int(raw.tag))
    if (vr not in TEXT_VRS and vr != "UN") or is_plain(raw.value or b""):
        return ""
    found: dict[str, Any] = {}
    hooks.raw_element_vr(raw, found, ds=dataset)  # it knows the private dictionaries
    return str(found["VR"]) if found["VR"] in TEXT_VRS else ""


def _text_entry(vr: str, values: list[str]) -> dict[str, Any] | None:
    given = [(name_to_json(value) if vr == "PN" else value) or None for value in values]
    return {"vr": vr, "Value": given} if any(given) else {"vr": vr}


def _plain_vr(tag: int, raw: RawDataElement) -> str:
    """Empty unless the value is short, and can be read without the rest of its data set."""
    vr = raw.VR or _implied_vr(tag)
    return vr if raw.length <= _MAX_SHORT_BYTES and len(vr) == 2 and vr not in ("SQ", "UN") else ""


@lru_cache(maxsize=4096)
def _implied_vr(tag: int) -> str:
    return dictionary_VR(tag) if dictionary_has_tag(tag) else "UN"


@lru_cache(maxsize=4096)
def _short_entry(tag: int, vr: str, value: bytes, little_endian: bool) -> dict[str, Any] | None:
    """The slices of a series share nearly all their values, and converting them is slow."""
    raw = RawDataElement(Tag(tag), vr, len(value), value, 0, False, little_endian)
    return _entry(convert_raw_data_element(raw), "<" if little_endian else ">", "", "")


def _entry(
    element: DataElement, order: str, link: str, character_set: str
) -> dict[str, Any] | None:
    vr, value = str(element.VR)[-2:], element.value
    if vr == "SQ":
        items = [
            _model(item, order, link and f"{link}.{n}.", character_set)
            for n, item in enumerate(value)
        ]
        return {"vr": vr} | ({"Value": items} if items else {})
    if isinstance(value, bytes) and value:
        if element.is_private and len(value) > _MAX_PRIVATE_BYTES:
            return {"vr": vr, "BulkDataURI": link} if link else None
        if order == ">" and vr in _WORD_BYTES:
            value = np.frombuffer(value, f"u{_WORD_BYTES[vr]}").byteswap().tobytes()
        return {"vr": vr, "InlineBinary": base64.b64encode(value).decode()}
    entry = element.to_json_dict(None, 0) | {"vr": vr}
    if "Value" in entry:
        entry["Value"] = [
            None if isinstance(v, float) and not math.isfinite(v) else v for v in entry["Value"]
        ]
    return entry
