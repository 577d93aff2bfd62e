"""Writes attributes as Explicit VR Little Endian, from their raw bytes, so no value changes."""

import io
import struct
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from pydicom.tag import BaseTag
from pydicom.valuerep import EXPLICIT_VR_LENGTH_32

from sinclair_engine.dicom.attributes import Attributes, items_in
from sinclair_engine.dicom.fragments import ITEM
from sinclair_engine.dicom.items import Encoding, standard_vr
from sinclair_engine.runtime.cancellation import stop_if_cancelled

_LONGEST_REMEMBERED = 512
_WORD_BYTES = {
    **dict.fromkeys(("US", "SS", "OW", "AT"), 2),
    **dict.fromkeys(("UL", "SL", "FL", "OF", "OL"), 4),
    **dict.fromkeys(("FD", "OD", "OV", "SV", "UV"), 8),
}


def write_explicit(out: io.BytesIO, item: Attributes, signed: bool) -> None:
    """`signed` settles those attributes that are either US or SS. Group lengths are left out."""
    for tag in sorted(tag for tag in item.tags() if tag & 0xFFFF):
        stop_if_cancelled()
        element = item.elements[tag]
        vr, value = str(element.VR or _implied(tag, signed)), element.value or b""
        if vr != "SQ":
            value = little_endian(value, vr, item.order)
            out.writelines(
                [_opening(tag, vr, len(value) + len(value) % 2), value, bytes(len(value) % 2)]
            )
        elif isinstance(value, bytes) and len(value) <= _LONGEST_REMEMBERED:
            out.write(_short_sequence(tag, value, item.encoding, signed))
        else:
            _write_sequence(out, tag, item.sequence(tag), signed)


def little_endian(value: bytes, vr: str, order: str) -> bytes:
    width = _WORD_BYTES.get(vr, 1)
    if order == "<" or width == 1 or len(value) % width:
        return value
    return np.frombuffer(value, f"u{width}").byteswap().tobytes()


def _write_sequence(out: io.BytesIO, tag: int, items: Iterable[Attributes], signed: bool) -> None:
    out.write(_opening(tag, "SQ", 0))
    start = out.tell()
    for item in items:
        out.write(ITEM + bytes(4))
        item_start = out.tell()
        write_explicit(out, item, signed)
        _fill_in_length(out, item_start)
    _fill_in_length(out, start)


@lru_cache(maxsize=1024)
def _short_sequence(tag: int, value: bytes, encoding: Encoding, signed: bool) -> bytes:
    """The frames of an object share most of their functional groups."""
    _write_sequence(out := io.BytesIO(), tag, items_in(value, encoding, ""), signed)
    return out.getvalue()


def _fill_in_length(out: io.BytesIO, start: int) -> None:
    """Of all that has been written from `start`, in the four bytes before that."""
    end = out.tell()
    out.seek(start - 4)
    out.write(struct.pack("<I", end - start))
    out.seek(end)


def _opening(tag: int, vr: str, length: int) -> bytes:
    """PS3.5 7.1.2. A value that is too long for its VR becomes UN (6.2.2)."""
    if len(vr) != 2:
        raise ValueError("an item or a delimiter stands where an attribute should")
    if vr not in EXPLICIT_VR_LENGTH_32 and length > 0xFFFF:
        vr = "UN"
    layout = "<HH2s2xI" if vr in EXPLICIT_VR_LENGTH_32 else "<HH2sH"
    return struct.pack(layout, *divmod(tag, 0x10000), vr.encode("latin-1"), length)


def _implied(tag: int, signed: bool) -> str:
    if not (vr := standard_vr(tag)):
        return "LO" if BaseTag(tag).is_private_creator else "UN"
    return "OW" if "OW" in vr else ("SS" if signed else "US") if " or " in vr else vr
