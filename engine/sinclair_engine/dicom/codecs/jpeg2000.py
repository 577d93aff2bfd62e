"""JPEG 2000 and HTJ2K (ITU-T T.800 annex A), bare or in a JP2 file."""

import struct

import imagecodecs

from sinclair_engine.dicom.codecs.codestream import JPEG_2000, CorruptError, Decoded, check_size
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.runtime.threads import THREADS

_CODING_STYLE, _COMMENT, _TILE_PART, _END = b"\xff\x52", b"\xff\x64", b"\xff\x90", b"\xff\xd9"
_MAX_TILES = 65535


def decode_jpeg2000(data: bytes, form: PixelFormat) -> Decoded:
    start = data.index(JPEG_2000[0])
    right, bottom, left, top, tile_width, tile_height, tile_left, tile_top, samples, depth = (
        struct.unpack_from(">8IHB", data, start + 8)
    )
    check_size(form, right - left, bottom - top, samples)
    tiles = -((tile_left - right) // tile_width) * -((tile_top - bottom) // tile_height)
    subsampled = samples > 1 and data[start + 46 : start + 48] != data[start + 43 : start + 45]

    at, transformed, reversible = start + 2, False, True
    while data[at : at + 2] != _TILE_PART:
        if data[at : at + 2] == _CODING_STYLE:
            transformed, reversible = data[at + 8] != 0, data[at + 13] == 1
        at += 2 + struct.unpack_from(">H", data, at + 2)[0]
    whole = _ended(data, start, _check_tiles(data, at, tiles))
    cells = imagecodecs.jpeg2k_decode(whole, planar=False, numthreads=THREADS.get())
    # The decoder undoes a component transform, and converts subsampled chroma, to RGB.
    ybr = False if transformed or subsampled or start else None
    return Decoded(cells, (depth & 0x7F) + 1, not reversible, ybr)


def _check_tiles(data: bytes, at: int, tiles: int) -> int:
    """A cut codestream still decodes, to a blurred picture. Says where its last tile ends."""
    missing = set(range(min(tiles, _MAX_TILES + 1)))
    promised = found = 0
    while data[at : at + 2] == _TILE_PART:
        tile, length, _, parts = struct.unpack_from(">HIBB", data, at + 4)
        promised, found = promised + (parts if tile in missing else 0), found + 1
        missing.discard(tile)
        if length:
            at += length
        elif (at := data.rfind(_END, at)) < 0:  # the last part may run to the end marker
            break
    ended = at >= 0 and data[at : at + 2] == _END
    if missing or not 0 <= at <= len(data) or (found < promised and not ended):
        raise CorruptError("its JPEG 2000 data ends early")
    return at


def _ended(data: bytes, start: int, end: int) -> bytes:
    """The data with the end marker straight after the last tile, where the decoder wants it.

    Some writers leave the marker out and then pad, and some put a comment before it.
    """
    after = end
    while data.startswith(_COMMENT, after):
        after += 2 + max(2, int.from_bytes(data[after + 2 : after + 4]))
    if data.startswith(_END, end):
        return data
    if not data.startswith(_END, after) and data[after:].strip(b"\0\xff"):
        raise CorruptError("its JPEG 2000 data does not end where its last tile does")
    if data[start - 4 : start] == b"jp2c":  # a box's length of 0 runs to the end of the file
        return b"".join([data[: start - 8], bytes(4), data[start - 4 : end], _END])
    return data[:end] + _END
