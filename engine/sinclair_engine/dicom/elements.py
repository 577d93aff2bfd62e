"""Reads the top-level elements of a data set (PS3.5 7.1).

Nearly all are plain: a known VR and a stated length. Those are sliced from a block of the file, in
a quarter of pydicom's time. pydicom reads every other one, and all that is nested.
"""

import struct
from collections.abc import Collection, Container
from itertools import islice
from typing import Any, BinaryIO, NamedTuple, cast

from pydicom import Dataset
from pydicom.charset import convert_encodings, default_encoding
from pydicom.dataelem import RawDataElement, empty_value_for_VR
from pydicom.filereader import data_element_generator
from pydicom.tag import BaseTag
from pydicom.valuerep import EXPLICIT_VR_LENGTH_32, STANDARD_VR
from pydicom.values import convert_string

Elements = dict[int, Any]
"""By tag. Each has a `VR` and a `value`, whether it is ours or pydicom's."""

_CHARACTER_SET, _DELIMITERS = 0x00080005, 0xFFFE
_VRS = {vr.encode(): (vr.value, vr in EXPLICIT_VR_LENGTH_32) for vr in STANDARD_VR}
_LAYOUTS = {
    little: [struct.Struct(order + fields).unpack_from for fields in ("HH2sH", "L")]
    for little, order in ((True, "<"), (False, ">"))
}


class Encoding(NamedTuple):
    implicit: bool
    little_endian: bool


class Unread(NamedTuple):
    """An element whose value has been left in the file."""

    tag: int
    vr: str | None
    offset: int
    length: int


class _Plain(NamedTuple):
    VR: str | None
    value: bytes
    offset: int


def read_elements(
    file: BinaryIO,
    encoding: Encoding,
    stops: Container[int],
    block: int,
    only: Collection[int] = (),
) -> tuple[Elements, Unread | None]:
    """Those before the first tag in `stops`, and that one, at whose start the file is left.

    It reads up to `block` bytes too far. `only` keeps just those tags and the character set.
    """
    elements: Elements = {}
    stop = None

    def stop_when(tag: BaseTag, vr: str | None, length: int) -> bool:
        nonlocal stop
        stop = Unread(int(tag), vr, file.tell(), length) if int(tag) in stops else None
        return stop is not None

    while not (stop := _take_plain(file, encoding, stops, block, only, elements)):
        rest = data_element_generator(
            file, *encoding, stop_when, None, _character_set(elements), cast(None, only)
        )
        taken = {int(element.tag): element for element in islice(rest, 1 if block else None)}
        elements |= taken
        if not (taken and block):
            break
    return elements, stop


def as_dataset(elements: Elements, encoding: Encoding) -> Dataset:
    """What pydicom would have read."""
    read: dict[BaseTag, Any] = {}
    for number, element in elements.items():
        tag = BaseTag(number)
        if isinstance(element, _Plain):
            vr, raw, offset = element
            value: Any = raw or empty_value_for_VR(vr, raw=True)
            read[tag] = RawDataElement(tag, vr, len(raw), value, offset, *encoding)
        else:
            read[tag] = element
    dataset = Dataset(read)
    dataset.set_original_encoding(*encoding, _character_set(elements))
    return dataset


def _take_plain(
    file: BinaryIO,
    encoding: Encoding,
    stops: Container[int],
    block: int,
    only: Collection[int],
    into: Elements,
) -> Unread | None:
    """Leaves the file at the first element that it does not take."""
    start, data, at, stop = file.tell(), file.read(block), 0, None
    (head, long_length), size = _LAYOUTS[encoding.little_endian], len(data)
    while at + 12 <= size:
        group, element, code, length = head(data, at)
        tag, value = group << 16 | element, at + 8
        if group == _DELIMITERS or not (encoding.implicit or code in _VRS):
            break
        vr, long = (None, False) if encoding.implicit else _VRS[code]
        if long:
            value += 4
        if long or not vr:
            (length,) = long_length(data, value - 4)
        if tag in stops:
            stop = Unread(tag, vr, start + value, length)
        if stop or value + length > size:  # as an undefined length is, too
            break
        at = value + length
        if not only or tag in only or tag == _CHARACTER_SET:
            into[tag] = tuple.__new__(_Plain, (vr, data[value:at], start + value))
    file.seek(start + at)
    return stop


def _character_set(elements: Elements) -> Any:
    if (named := elements.get(_CHARACTER_SET)) is None:
        return default_encoding
    # pydicom ignores a name that it does not know, unless that holds a zero.
    return convert_encodings(convert_string((named.value or b"").replace(b"\0", b" "), True))
