"""Writes GIF, and joins still GIFs into an animation one at a time."""

import io
import struct

from PIL import Image

from sinclair_engine.arrays import Bytes
from sinclair_engine.errors import UnreadableError

_LOOP = b"\x21\xff\x0bNETSCAPE2.0\x03\x01\0\0\0"
_SCREEN, _DESCRIPTOR = 13, 10  # their lengths
_USUAL_FRAME_TIME = 100.0
_SHORTEST_DELAY = 2  # browsers stretch a shorter one to a tenth of a second


def encode_gif(picture: Bytes, *_: object) -> bytes:
    """Grey is lossless. Colour is cut to 256 colours, with no dither to pass for texture."""
    image, file = Image.fromarray(picture), io.BytesIO()
    if picture.ndim == 3:
        image = image.quantize(dither=Image.Dither.NONE)
    image.save(file, "GIF", optimize=False, interlace=False)
    return file.getvalue()


class Animation:
    end = b";"

    def __init__(self) -> None:
        self._size = b""
        self._elapsed = 0.0

    def add(self, still: bytes, milliseconds: float | None) -> bytes:
        size, depth = still[6:10], still[10] & 7
        opening = b"" if self._size else b"GIF89a" + size + b"\x70\0\0" + _LOOP
        if size != (self._size or size):
            raise UnreadableError("the frames differ in shape, so they make no animation")
        self._size, before = size, self._elapsed
        # A delay is in hundredths of a second. Rounding the sum keeps the whole loop true.
        self._elapsed += (milliseconds or _USUAL_FRAME_TIME) / 10
        delay = max(round(self._elapsed) - round(before), _SHORTEST_DELAY)
        at = _SCREEN + (6 << depth)
        return b"".join(
            [
                opening,
                struct.pack("<4sHH", b"\x21\xf9\x04\x04", delay, 0),
                still[at : at + _DESCRIPTOR - 1],
                bytes([0x80 | depth]),  # the still's colour table becomes the frame's
                still[_SCREEN:at],
                still[at + _DESCRIPTOR : -len(self.end)],
            ]
        )
