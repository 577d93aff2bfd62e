"""Writes attributes as Explicit VR Little Endian, from their raw bytes, so no value changes."""

import struct
from collections.abc import Iterator

import numpy as np
from pydicom import DataElement, Dataset
from pydicom.datadict import dictionary_has_tag, dictionary_VR, repeater_has_tag
from pydicom.dataelem import RawDataElement
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_data_element
from pydicom.tag import BaseTag

from sinclair_engine.dicom.fragments import ITEM

_WORD_BYTES = {
    **dict.fromkeys(("US", "SS", "OW", "AT"), 2),
    **dict.fromkeys(("UL", "SL", "FL", "OF", "OL"), 4),
    **dict.fromkeys(("FD", "OD", "OV", "SV", "UV"), 8),
}


def as_explicit(dataset: Dataset, order: str, signed: bool) -> bytes:
    """`signed` settles those attributes that are either US or SS. Group lengths are left out."""
    buffer = DicomBytesIO()
    buffer.is_implicit_VR, buffer.is_little_endian = False, True
    for element in _elements(dataset, order, signed):
        write_data_element(buffer, element)
    return buffer.getvalue()


def little_endian(value: bytes, vr: str, order: str) -> bytes:
    width = _WORD_BYTES.get(vr, 1)
    if order == "<" or width == 1 or len(value) % width:
        return value
    return np.frombuffer(value, f"u{width}").byteswap().tobytes()


def _elements(dataset: Dataset, order: str, signed: bool) -> Iterator[DataElement | RawDataElement]:
    for tag in sorted(key for key in dataset.keys() if key.element):  # noqa: SIM118 - not elements
        element = dataset.get_item(tag, keep_deferred=True)
        vr = str(element.VR or _implied(tag, signed))
        if vr == "SQ":
            items = (as_explicit(item, order, signed) for item in dataset[tag].value)
            value = b"".join(ITEM + struct.pack("<I", len(item)) + item for item in items)
        elif isinstance(element, RawDataElement) or isinstance(element.value, bytes):
            vr = vr if len(vr) == 2 else _implied(tag, signed)
            value = little_endian(element.value or b"", vr, order)
            value += bytes(len(value) % 2)
        else:
            yield element if len(vr) == 2 else DataElement(tag, vr[:2], element.value)
            continue
        yield RawDataElement(tag, vr, len(value), value, 0, False, True)


def _implied(tag: BaseTag, signed: bool) -> str:
    if not (dictionary_has_tag(tag) or (not tag.is_private and repeater_has_tag(tag))):
        return "LO" if tag.is_private_creator else "UN"
    vr = dictionary_VR(tag)
    return "OW" if "OW" in vr else ("SS" if signed else "US") if " or " in vr else vr
