"""The little that the service reads of a DICOM file's bytes. Only the engine parses them."""

import re

from sinclair_service.sources.interface import Address

_PIXELS = re.compile(rb"\xe0\x7f[\x08\x09\x10]\0(?:O[BWFD]\0\0)?(....)", re.DOTALL)
_UNDEFINED, _END_OF_SEQUENCE = b"\xff" * 4, b"\xfe\xff\xdd\xe0\0\0\0\0"
_MAX_ICON = 1 << 20


def is_one_frame_at(opening: bytes | bytearray, address: Address) -> bool:
    """Whether the file surely holds one frame, and names no other study or series than these."""
    opening = opening[: max(0, opening.rfind(b"\xe0\x7f\x10\0"))]  # no pixels, no image
    return (
        _values(opening, b"\x20\0\x0d\0", b"UI") == {address.study}
        and address.series in _values(opening, b"\x20\0\x0e\0", b"UI")
        and _values(opening, b"\x28\0\x08\0", b"IS") <= {"1"}
        and b"\x28\0\x10\0" in opening
    )


def stored_syntax(opening: bytes) -> str:
    return min(_values(opening[:2048], b"\2\0\x10\0", b"UI"), default="")


def header_length(opening: bytes | bytearray, start: int) -> int | None:
    """How much of a large file holds its header, if that is here. `start` is where to look from.

    An icon has pixel data too, but that is short.
    """
    for found in _PIXELS.finditer(opening, max(0, start - _MAX_ICON - 16)):
        length, end = found[1], found.end() + _MAX_ICON
        if length == _UNDEFINED:
            long = len(opening) > end and opening.find(_END_OF_SEQUENCE, found.end(), end) < 0
        else:
            long = int.from_bytes(length, "little") > _MAX_ICON
        if long:
            return found.end()
    return None


def _values(data: bytes | bytearray, tag: bytes, vr: bytes) -> set[str]:
    """Wherever the tag stands, in a sequence too."""
    pattern = re.escape(tag) + rb"(?:" + vr + rb"(.)\0|(.)\0\0\0)"
    return {
        data[found.end() : found.end() + (found[1] or found[2])[0]].decode("latin-1").strip("\0 ")
        for found in re.finditer(pattern, data, re.DOTALL)
    }
