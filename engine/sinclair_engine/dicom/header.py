"""Reads a file up to its pixel data, and notes where that lies."""

import io
import struct
from collections.abc import Collection, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import BinaryIO

from pydicom import uid

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.elements import ElementReader, Unread, read_elements
from sinclair_engine.dicom.inflate import Bookmark, Inflating, first_bookmark
from sinclair_engine.dicom.items import Encoding
from sinclair_engine.dicom.meter import Meter
from sinclair_engine.errors import SinclairError, UnreadableError
from sinclair_engine.runtime.exhaustion import raise_if_exhausted

PIXEL_DATA, FLOAT_PIXEL_DATA, DOUBLE_PIXEL_DATA = 0x7FE00010, 0x7FE00008, 0x7FE00009
FLOAT_VRS = {FLOAT_PIXEL_DATA: "OF", DOUBLE_PIXEL_DATA: "OD"}
_PIXEL_TAGS = frozenset((PIXEL_DATA, FLOAT_PIXEL_DATA, DOUBLE_PIXEL_DATA))
_PAST_THE_META = range(3 << 16, 1 << 32)
_META_BLOCK, _BLOCK = 1 << 10, 16 << 10
_MAX_INFLATED_HEADER = 64 << 20
_PREAMBLE = 128
_COMMAND_GROUP = bytes.fromhex("0000 0000 04000000")  # ACR-NEMA files open with its length


@dataclass
class Header:
    attributes: Attributes
    syntax: str
    media_class: str
    pixels: Unread | None
    length: int
    cut_short: bool  # the data ends inside an attribute, before any pixels
    nbytes: int  # of memory, apart from the items of long sequences that have been parsed
    bookmarks: list[Bookmark] = field(default_factory=list)
    left_out: dict[int, Unread] = field(default_factory=dict)  # the bulky values, if it is lean

    def check_whole(self) -> None:
        if self.cut_short:
            raise UnreadableError("the file is truncated or corrupt: it ends before any pixel data")

    def body(self, file: BinaryIO, limit: int | None = None) -> BinaryIO:
        """The stream in which `pixels.offset` counts."""
        return _body(file, self.bookmarks, limit)


def read_header(
    file: BinaryIO,
    only: Collection[int] = (),
    stops: Container[int] = _PIXEL_TAGS,
    meter: Meter | None = None,
    lean: bool = False,
) -> Header:
    """Takes files with or without a preamble and file meta. `only` keeps just those tags.

    It reads up to the first tag in `stops`, and that element is given as `pixels`.
    With `lean`, it leaves out bulky values that no picture needs.
    """
    meter = meter or Meter()
    before = meter.nbytes
    with parsing():
        file.seek(_start(file))
        encoding = Encoding(_encoding(file, "").implicit, little_endian=True)
        elements, _ = read_elements(file, encoding, _PAST_THE_META, _META_BLOCK, (), meter)
        meta = Attributes(elements, encoding)
        syntax = meta.text("TransferSyntaxUID")
        deflated = syntax == uid.DeflatedExplicitVRLittleEndian
        bookmarks = [first_bookmark(file.tell())] if deflated else []
        body = _body(file, bookmarks, _MAX_INFLATED_HEADER)
        encoding = _encoding(body, syntax)
        block = 0 if deflated else _BLOCK  # going back would mean inflating again
        reader = ElementReader(body, encoding, only, meter, lean)
        pixels = reader.read(stops, block)
        return Header(
            Attributes(reader.elements, encoding),
            syntax,
            meta.text("MediaStorageSOPClassUID"),
            pixels,
            body.tell(),
            not pixels and _cut_short(body, reader.end),
            meter.nbytes - before,
            bookmarks,
            reader.left_out,
        )


@contextmanager
def parsing() -> Iterator[None]:
    """pydicom raises many kinds of error on bad bytes, and their text may quote patient data."""
    try:
        yield
    except SinclairError:
        raise
    except Exception as error:
        raise_if_exhausted(error)
        raise UnreadableError("the DICOM header is truncated or corrupt") from error


def _cut_short(body: BinaryIO, end: int) -> bool:
    """The reading stops without a word where the bytes do. `end` is that of the last element."""
    if not end:
        return True
    body.seek(end - 1)
    return len(body.read(2)) != 1


def _body(file: BinaryIO, bookmarks: list[Bookmark], limit: int | None) -> BinaryIO:
    return io.BufferedReader(Inflating(file, bookmarks, limit)) if bookmarks else file


def _start(file: BinaryIO) -> int:
    file.seek(0)
    head = file.read(_PREAMBLE + 4)
    if head[_PREAMBLE:] == b"DICM":
        return _PREAMBLE + 4
    if head.startswith(b"DICM"):
        return 4
    # A bare data set opens with a low element of group 2 or 8, perhaps after a stray byte.
    for start in (0, 1) if len(head) >= 16 else ():
        for order in "<>":
            group, element = struct.unpack_from(order + "HH", head, start)
            if group in (2, 8) and element <= 0x0070 and (not start or head[5:7].isupper()):
                return start
    if head.startswith(_COMMAND_GROUP):
        return 0
    raise UnreadableError("the file is not DICOM: it has no DICM mark and opens with no attribute")


def _encoding(body: BinaryIO, syntax: str) -> Encoding:
    """From the first element: the meta may be absent or wrong."""
    position = body.tell()
    head = body.read(6)
    body.seek(position)
    implicit = not (head[4:].isalpha() and head[4:].isupper())
    big_endian = head[:2] == b"\0\x08" or (
        syntax == uid.ExplicitVRBigEndian and head[:2] != b"\x08\0"
    )
    return Encoding(implicit, not big_endian)
