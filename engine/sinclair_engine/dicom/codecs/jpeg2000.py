"""JPEG 2000 and HTJ2K (ITU-T T.800 annex A), bare or in a JP2 file."""

import struct

import imagecodecs

from sinclair_engine.dicom.codecs.codestream import JPEG_2000, CorruptError, Decoded, check_size
from sinclair_engine.dicom.pixel_format import PixelFormat

_CODING_STYLE, _TILE_PART, _END = b"\xff\x52", b"\xff\x90", b"\xff\xd9"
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
    ended = _check_tiles(data, at, tiles)
    cells = imagecodecs.jpeg2k_decode(data if ended else data + _END, planar=False, numthreads=1)
    # The decoder undoes a component transform, and converts subsampled chroma, to RGB.
    ybr = False if transformed or subsampled or start else None
    return Decoded(cells, (depth & 0x7F) + 1, not reversible, ybr)


def _check_tiles(data: bytes, at: int, tiles: int) -> bool:
    """A cut codestream still decodes, to a blurred picture. Says whether it has its end marker."""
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
    return ended
