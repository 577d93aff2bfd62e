"""Reads a top-level sequence of any length, such as the functional groups of 20,000 frames.

Its items are only found and packed. One is parsed when it is asked for.
"""

import struct
from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple

from sinclair_engine.dicom.items import (
    UNDEFINED_LENGTH,
    Elements,
    Encoding,
    item_elements,
    item_end,
)
from sinclair_engine.dicom.meter import Meter
from sinclair_engine.dicom.packed_items import PackedItems
from sinclair_engine.errors import TooLargeError
from sinclair_engine.runtime.cancellation import stop_if_cancelled

LONG = 64 << 10
"""A sequence of more bytes is packed."""
MAX_SEQUENCE_BYTES = 256 << 20
"""Finding the items in so many can take half of a job's usual time limit."""

_FIRST_READ, _LONGEST_READ = 4 << 10, 1 << 20
_NANOSECONDS_PER_BYTE = 50


class LongSequence(NamedTuple):
    value: PackedItems
    offset: int = 0
    delimited: bool = False
    parse: Callable[[bytes, Encoding], tuple[Elements, Encoding]] = item_elements
    VR: str = "SQ"


def read_items(file: BinaryIO, length: int, encoding: Encoding, meter: Meter) -> Iterator[bytes]:
    """From the start of a sequence's value. After a delimiter, the file is left behind it."""
    start, undefined = file.tell(), length == UNDEFINED_LENGTH
    data, at, count, size = b"", 0, 0, _FIRST_READ
    if not undefined:
        _check_length(length)
        meter.add(length * _NANOSECONDS_PER_BYTE)
    while True:
        _check_length(count)
        meter.add(0, meanwhile=4 * (len(data) - at + size))
        more = file.read(min(size, length - count))
        if undefined and count:  # most sequences take a small part of the first read
            meter.add(len(more) * _NANOSECONDS_PER_BYTE)
        data, at, count, is_last = data[at:] + more, 0, count + len(more), len(more) < size
        try:
            while undefined or at < len(data):
                if (end := item_end(data, at, *encoding)) is None:
                    file.seek(start + count - len(data) + at + 8)
                    return
                if end + 8 > len(data) and not is_last:
                    break
                stop_if_cancelled()
                yield data[at:end]
                at = end
        except struct.error:
            if is_last:
                raise
        if is_last:
            return
        size = max(min(4 * size, _LONGEST_READ), len(data) - at)


def packed(items: Iterator[bytes], meter: Meter) -> PackedItems:
    found = PackedItems()
    for item in items:
        before = found.nbytes
        found.append(item)
        if found.nbytes > before:
            meter.add(0, found.nbytes - before)
    return found


def _check_length(length: int) -> None:
    if length > MAX_SEQUENCE_BYTES:
        raise TooLargeError(
            f"a sequence in the header is past the limit of {MAX_SEQUENCE_BYTES >> 20} MiB"
        )
