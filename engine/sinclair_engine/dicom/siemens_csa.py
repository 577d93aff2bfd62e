"""Reads numbers from Siemens' CSA image header, a private list of named values in (0029,xx10)."""

import math
import struct
from collections.abc import Iterator
from contextlib import suppress

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.private import PrivateAttribute

_IMAGE_HEADER = PrivateAttribute("SIEMENS CSA HEADER", 0x0029, 0x10, "OB")
_COUNT = struct.Struct("<I4x")
_ENTRY = struct.Struct("<64s12xI4x")  # its name, and how many items follow
_ITEM = struct.Struct("<4xI8x")  # the length of the text that follows, padded to four bytes
_MAX_BYTES = 1 << 17  # a real one has about 12,000


def csa_numbers(root: Attributes, *names: str) -> list[list[float]]:
    """The values of each name; none if it is absent, or lies past a fault in the header."""
    found: dict[str, list[float]] = {}
    with suppress(struct.error, ValueError):
        for name, items in _entries(_IMAGE_HEADER.raw(root)[:_MAX_BYTES]):
            if name in names:
                texts = (item.partition(b"\0")[0].strip() for item in items)
                numbers = [float(text) for text in texts if text]
                found[name] = numbers if all(map(math.isfinite, numbers)) else []
    return [found.get(name, []) for name in names]


def _entries(data: bytes) -> Iterator[tuple[str, list[bytes]]]:
    """It is little endian in any transfer syntax. The older form lacks the first eight bytes."""
    at = 8 if data.startswith(b"SV10") else 0
    (entries,) = _COUNT.unpack_from(data, at)
    at += _COUNT.size
    for _ in range(entries):
        name, count = _ENTRY.unpack_from(data, at)
        at += _ENTRY.size
        items = []
        for _ in range(count):
            (length,) = _ITEM.unpack_from(data, at)
            at += _ITEM.size
            if at + length > len(data):
                return
            items.append(data[at : at + length])
            at += length + -length % 4
        yield name.partition(b"\0")[0].decode("latin-1"), items
