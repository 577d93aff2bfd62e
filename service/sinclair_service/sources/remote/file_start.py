"""The little that the service reads of a DICOM file's bytes. Only the engine parses them."""

import re

from pydicom.datadict import dictionary_VR

from sinclair_service.sources.dicom_json import tag_of
from sinclair_service.sources.interface import Address

_PIXELS = re.compile(rb"\xe0\x7f[\x08\x09\x10]\0(?:O[BWFD]\0\0)?(....)", re.DOTALL)
_UNDEFINED, _END_OF_SEQUENCE = b"\xff" * 4, b"\xfe\xff\xdd\xe0\0\0\0\0"
_MAX_ICON = 1 << 20


def is_one_frame_at(start: bytes | bytearray, address: Address) -> bool:
    """Whether the file surely holds one frame, and names no other study or series than these."""
    start = start[: max(0, start.rfind(b"\xe0\x7f\x10\0"))]  # no pixels, no image
    return (
        _values(start, "StudyInstanceUID") == {address.study}
        and address.series in _values(start, "SeriesInstanceUID")
        and _values(start, "NumberOfFrames") <= {"1"}
        and b"\x28\0\x10\0" in start  # Rows
    )


def stored_syntax(start: bytes) -> str:
    return min(_values(start[:2048], "TransferSyntaxUID"), default="")


def header_length(start: bytes | bytearray, seen: int) -> int | None:
    """How much of a large file holds its header, if that is here. The first `seen` bytes did not.

    An icon has pixel data too, but that is short.
    """
    for found in _PIXELS.finditer(start, max(0, seen - _MAX_ICON - 16)):
        length, end = found[1], found.end() + _MAX_ICON
        if length == _UNDEFINED:
            long = len(start) > end and start.find(_END_OF_SEQUENCE, found.end(), end) < 0
        else:
            long = int.from_bytes(length, "little") > _MAX_ICON
        if long:
            return found.end()
    return None


def raw_values(start: bytes | bytearray, keyword: str) -> list[bytes]:
    """Wherever the tag stands in little-endian data, in a sequence too."""
    tag, vr = bytes.fromhex(tag_of(keyword)), dictionary_VR(keyword).encode()
    pattern = re.escape(tag[1::-1] + tag[:1:-1]) + rb"(?:" + vr + rb"(.)\0|(.)\0\0\0)"
    found = re.finditer(pattern, start, re.DOTALL)
    return [bytes(start[one.end() : one.end() + (one[1] or one[2])[0]]) for one in found]


def _values(start: bytes | bytearray, keyword: str) -> set[str]:
    return {raw.decode("latin-1").strip("\0 ") for raw in raw_values(start, keyword)}
