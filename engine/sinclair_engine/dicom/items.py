"""Finds the items of a sequence, and the elements of an item, in their bytes (PS3.5 7.5).

It tolerates what pydicom does, in a tenth of the time, and builds nothing for what it passes.
"""

import struct
from functools import lru_cache
from typing import Any, NamedTuple

from pydicom.datadict import dictionary_VR
from pydicom.valuerep import EXPLICIT_VR_LENGTH_32, STANDARD_VR

from sinclair_engine.errors import TooLargeError
from sinclair_engine.runtime.cancellation import stop_if_cancelled

Elements = dict[int, Any]
"""By tag. Each has a `VR` and a `value`, whether it is ours or pydicom's."""

UNDEFINED_LENGTH = 0xFFFFFFFF
VRS = {vr.encode(): (vr.value, vr in EXPLICIT_VR_LENGTH_32) for vr in STANDARD_VR}
"""Each with whether its length takes four bytes."""
LAYOUTS = {
    little: [struct.Struct(order + fields).unpack_from for fields in ("HH2sH", "L")]
    for little, order in ((True, "<"), (False, ">"))
}
_ITEM = {True: b"\xfe\xff\x00\xe0", False: b"\xff\xfe\xe0\x00"}
_END_OF_SEQUENCE = {True: b"\xfe\xff\xdd\xe0", False: b"\xff\xfe\xe0\xdd"}
_BYTES_BETWEEN_STOPS, _MAX_ELEMENTS = 4096, 65_536


class Encoding(NamedTuple):
    implicit: bool
    little_endian: bool


class Plain(NamedTuple):
    """An element. A sequence's value is its items, without a delimiter."""

    VR: str | None
    value: bytes
    offset: int = 0


class IncompleteError(struct.error):
    """The bytes end inside a value of undefined length."""


def split_items(data: bytes, encoding: Encoding) -> list[bytes]:
    """Each with its tag and length."""
    items, at = list[bytes](), 0
    while at < len(data) and (end := item_end(data, at, *encoding)):
        stop_if_cancelled()
        items.append(data[at:end])
        at = end
    return items


def item_elements(item: bytes, encoding: Encoding) -> tuple[Elements, Encoding]:
    """With the encoding that the item turns out to have."""
    elements: Elements = {}
    implicit = encoding.implicit or looks_implicit(item, 8)
    _walk(item, 8, len(item), implicit, encoding.little_endian, elements)
    return elements, Encoding(implicit, encoding.little_endian)


def item_end(data: bytes, at: int, implicit: bool, little: bool) -> int | None:
    """None at the sequence's delimiter. It lies past the data if the item is cut short."""
    (length,) = LAYOUTS[little][1](data, at + 4)
    if data[at : at + 4] == (delimiter := _END_OF_SEQUENCE[little]):
        return None
    # An editor may have changed an item and left its length. Its elements then show its end.
    end: int = at + 8 + length
    if end == len(data) or data[end : end + 4] in (_ITEM[little], delimiter):
        return end
    return _walk(data, at + 8, end, implicit or looks_implicit(data, at + 8), little, None)


def looks_implicit(data: bytes, at: int) -> bool:
    """The items of a UN, and some writers' others, are implicit in any file (PS3.5 6.2.2)."""
    code = data[at + 4 : at + 6]
    return len(code) == 2 and not (code.isalpha() and code.isupper())


def opens_a_sequence(tag: int, vr: str | None, opening: bytes, little: bool) -> bool:
    """For an element of undefined length, of whose value `opening` is the first four bytes."""
    if vr:
        return vr in ("SQ", "UN")
    return known == "SQ" if (known := standard_vr(tag)) else opening == _ITEM[little]


@lru_cache(maxsize=4096)
def standard_vr(tag: int) -> str:
    """Empty if the dictionary lacks the tag."""
    try:
        return dictionary_VR(tag)
    except KeyError:
        return ""


def check_count(elements: Elements) -> None:
    """Each picture looks through all the tags. The standard has about 5,000."""
    if len(elements) > _MAX_ELEMENTS:
        raise TooLargeError(f"a data set has more attributes than the limit of {_MAX_ELEMENTS:,}")


def _walk(
    data: bytes, at: int, stop: int, implicit: bool, little: bool, into: Elements | None
) -> int:
    """Gives where the item's elements end."""
    (head, long_length), last = LAYOUTS[little], len(data) - 8
    next_stop = at + _BYTES_BETWEEN_STOPS
    while at < stop:
        if at > last:
            return max(at, len(data))
        group, element, code, length = head(data, at)
        start = at + 8
        if group == 0xFFFE and element == 0xE00D:
            return start
        if implicit or (code not in VRS and not b"AA" <= code <= b"ZZ"):
            vr, (length,) = None, long_length(data, at + 4)
        else:
            vr, long = VRS.get(code) or (code.decode("latin-1"), False)
            if long:
                (length,), start = long_length(data, start), start + 4
        if length != UNDEFINED_LENGTH:
            at = end = start + length
        else:
            if vr == "SQ" or opens_a_sequence(
                group << 16 | element, vr, data[start : start + 4], little
            ):
                vr, end = "SQ", _end_of_items(data, start, implicit, little)
            else:
                end = _end_of_fragments(data, start, little)
            at = end + 8
        if into is not None:
            into[group << 16 | element] = tuple.__new__(Plain, (vr, data[start:end], start))
        if at > next_stop:
            stop_if_cancelled()
            check_count(into or {})
            next_stop = at + _BYTES_BETWEEN_STOPS
    return at


def _end_of_items(data: bytes, at: int, implicit: bool, little: bool) -> int:
    next_stop = at + _BYTES_BETWEEN_STOPS
    while end := item_end(data, at, implicit, little):
        if (at := end) > next_stop:
            stop_if_cancelled()
            next_stop = at + _BYTES_BETWEEN_STOPS
    return at


def _end_of_fragments(data: bytes, start: int, little: bool) -> int:
    """Of an icon's pixels (PS3.5 A.4). Other bytes run to the first delimiter."""
    at, delimiter = start, _END_OF_SEQUENCE[little]
    while data[at : at + 4] == _ITEM[little]:
        at += 8 + LAYOUTS[little][1](data, at + 4)[0]
    if at + 4 > len(data) or (
        data[at : at + 4] != delimiter and (at := data.find(delimiter, start)) < 0
    ):
        raise IncompleteError
    return at
