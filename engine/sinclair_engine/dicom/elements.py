"""Reads the top-level elements of a data set (PS3.5 7.1).

Nearly all are plain: a known VR and a stated length. Those are sliced from a block of the file, in
a quarter of pydicom's time. A long sequence is packed, and pydicom reads every other element.
"""

import struct
from collections import deque
from collections.abc import Collection, Container
from itertools import islice
from typing import Any, BinaryIO, NamedTuple, cast

from pydicom.filereader import data_element_generator
from pydicom.tag import BaseTag

from sinclair_engine.dicom.as_dataset import CHARACTER_SET, encodings_of
from sinclair_engine.dicom.items import (
    LAYOUTS,
    UNDEFINED_LENGTH,
    VRS,
    Elements,
    Encoding,
    Plain,
    check_count,
    opens_a_sequence,
    standard_vr,
)
from sinclair_engine.dicom.long_sequence import LONG, LongSequence, packed, read_items
from sinclair_engine.dicom.meter import PARSED_BYTES, Meter, MeteredFile, available

_DELIMITERS = 0xFFFE
_SLICED_NANOSECONDS, _PYDICOM_NANOSECONDS, _ELEMENT_NANOSECONDS = 20, 300, 5000
_BULKY = 1 << 20
# Encapsulated Document, Waveform Sequence and Spectroscopy Data
_NO_PICTURE_NEEDS = (0x00420011, 0x54000100, 0x56000020)
_MALFORMED_SEQUENCE = Plain("SQ", b"\0")  # it fails only whoever asks for its items


class Unread(NamedTuple):
    """An element whose value has been left in the file."""

    tag: int
    vr: str | None
    offset: int
    length: int


class ElementReader:
    """`only` keeps just those tags and the character set.

    `lean` leaves out values of over a mebibyte that no picture needs, such as private ones.
    """

    def __init__(
        self,
        file: BinaryIO,
        encoding: Encoding,
        only: Collection[int] = (),
        meter: Meter | None = None,
        lean: bool = False,
    ) -> None:
        self._file, self._encoding, self._only, self._lean = file, encoding, only, lean
        self._meter = meter or Meter()
        self.elements: Elements = {}
        self.end = 0  # of the last element, as its length has it
        self.left_out: dict[int, Unread] = {}

    def read(self, stops: Container[int], block: int) -> Unread | None:
        """Gives the first element in `stops`, at whose start the file is left.

        It reads up to `block` bytes too far.
        """
        found = None

        def stop_when(tag: BaseTag, vr: str | None, length: int) -> bool:
            nonlocal found
            offset = self._file.tell()
            if int(tag) in stops or length > LONG:
                found = Unread(int(tag), vr, offset, length)
                return True
            self.end = offset + length
            self._meter.add(
                _ELEMENT_NANOSECONDS, PARSED_BYTES * (8 + length) if self._keeps(tag) else 0
            )
            return False

        while not (found := self._take_plain(stops, block)):
            taken = self._take_by_pydicom(1 if block else None, stop_when, self._only)
            if found and found.tag not in stops:
                self._take_long(found)
            elif not (taken and block):
                break
        return found

    def _keeps(self, tag: int) -> bool:
        return not self._only or tag in self._only or tag == CHARACTER_SET

    def _take_plain(self, stops: Container[int], block: int) -> Unread | None:
        """Leaves the file at the first element that it does not take."""
        file, encoding, only, into = self._file, self._encoding, self._only, self.elements
        start, data, at, stop = file.tell(), file.read(block), 0, None
        (head, long_length), size = LAYOUTS[encoding.little_endian], len(data)
        while at + 12 <= size:
            group, element, code, length = head(data, at)
            tag, value = group << 16 | element, at + 8
            if group == _DELIMITERS or not (encoding.implicit or code in VRS):
                break
            vr, long = (None, False) if encoding.implicit else VRS[code]
            if long:
                value += 4
            if long or not vr:
                (length,) = long_length(data, value - 4)
            if tag in stops:
                stop = Unread(tag, vr, start + value, length)
            if stop or value + length > size:  # as an undefined length is, too
                break
            at = value + length
            if not only or tag in only or tag == CHARACTER_SET:
                into[tag] = tuple.__new__(Plain, (vr, data[value:at], start + value))
        file.seek(start + at)
        if at:
            check_count(into)
            self.end = start + at
            self._meter.add(_SLICED_NANOSECONDS * at, 0 if only else PARSED_BYTES * at)
        return stop

    def _take_by_pydicom(
        self, count: int | None, stop_when: Any = None, only: Collection[int] = ()
    ) -> bool:
        """Says whether there was any."""
        file = cast(BinaryIO, MeteredFile(self._file, self._meter))
        character_set = encodings_of(self.elements)
        rest = data_element_generator(
            file, *self._encoding, stop_when, None, character_set, cast(None, only)
        )
        element = None
        for element in islice(rest, count):
            if self._keeps(tag := int(element.tag)):
                self.elements[tag] = element
                check_count(self.elements)
        return element is not None

    def _take_long(self, element: Unread) -> None:
        """Or one of undefined length. The file is at its start."""
        file, start, (tag, vr, offset, length) = self._file, self._file.tell(), element
        file.seek(offset)
        if length == UNDEFINED_LENGTH:
            is_sequence = opens_a_sequence(tag, vr, file.read(4), self._encoding.little_endian)
            file.seek(offset)
            if not (is_sequence and self._take_delimited(element)):
                file.seek(start)
                self._take_by_pydicom(1)
            self.end = file.tell()
            return
        self.end, present = offset + length, available(file, length) if self._keeps(tag) else 0
        if self._lean and present > _BULKY and (tag >> 16 & 1 or tag in _NO_PICTURE_NEEDS):
            self.left_out[tag] = element
        elif present > LONG and (vr or standard_vr(tag)) == "SQ":
            items = read_items(file, present, self._encoding, self._meter)
            try:
                self.elements[tag] = LongSequence(packed(items, self._meter), offset)
            except struct.error:
                self.elements[tag] = _MALFORMED_SEQUENCE
        elif present:
            file.seek(start)
            self._take_by_pydicom(1)
            return
        file.seek(self.end)

    def _take_delimited(self, sequence: Unread) -> bool:
        """Says whether that is done. A short one is left to pydicom."""
        items = read_items(self._file, UNDEFINED_LENGTH, self._encoding, self._meter)
        if not self._keeps(sequence.tag):
            deque(items, 0)
            return True
        if (found := packed(items, self._meter)).length > LONG:
            self.elements[sequence.tag] = LongSequence(found, sequence.offset, delimited=True)
            return True
        self._meter.add(_PYDICOM_NANOSECONDS * found.length, PARSED_BYTES * found.length)
        return False


def read_elements(
    file: BinaryIO,
    encoding: Encoding,
    stops: Container[int],
    block: int,
    only: Collection[int] = (),
    meter: Meter | None = None,
) -> tuple[Elements, Unread | None]:
    """Those before the first tag in `stops`, and that one."""
    reader = ElementReader(file, encoding, only, meter)
    return reader.elements, reader.read(stops, block)
