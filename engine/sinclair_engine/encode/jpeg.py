"""Writes baseline JPEG.

A large picture is coded in bands that restart markers join (T.81 E.1.4), so that two cores can
share it, and so that its black margins need no coding. It decodes to the same pixels as one coded
whole, and its bytes do not depend on the cores.
"""

import io
import struct
from functools import lru_cache, partial
from itertools import chain, cycle

import numpy as np
import simplejpeg
from PIL import Image

from sinclair_engine.arrays import Bytes
from sinclair_engine.runtime.threads import side_by_side

_BANDED_FROM = 1 << 19  # samples; fewer are coded sooner than a thread is woken
_BLOCK, _BLOCKS_IN_BAND = 8, 1024
_START_OF_FRAME, _START_OF_SCAN, _INTERVAL, _END = 0xC0, 0xDA, 0xDD, b"\xff\xd9"
_RESTARTS = [bytes((0xFF, marker)) for marker in range(0xD0, 0xD8)]


def encode_jpeg(picture: Bytes, quality: int, profile: bytes | None = None) -> bytes:
    """Colour keeps its full resolution: Doppler and fusion images carry findings in it."""
    if profile and picture.ndim == 3:
        file = io.BytesIO()
        Image.fromarray(picture).save(
            file, "JPEG", quality=quality, subsampling=0, icc_profile=profile
        )
        return file.getvalue()
    if picture.size < _BANDED_FROM:
        return _whole(picture, quality)
    across = -(-picture.shape[1] // _BLOCK)
    rows = _BLOCK * -(-_BLOCKS_IN_BAND // across)
    picture = np.ascontiguousarray(picture)
    bands = [picture[top : top + rows] for top in range(0, len(picture), rows)]
    head, scan = _head(picture.shape, quality, rows // _BLOCK * across)
    coded = side_by_side(partial(_band, quality, scan, bytes(bands[0].nbytes)), bands)
    return b"".join([head, *chain(*zip(coded[:-1], cycle(_RESTARTS))), coded[-1], _END])


def _band(quality: int, scan: int, zeros: bytes, band: Bytes) -> bytes:
    """Black takes nearly as long to code as anatomy. This test stops at the first other pixel."""
    coded = _black(band.shape, quality) if zeros.startswith(band.data) else _whole(band, quality)
    return coded[scan : -len(_END)]


@lru_cache(maxsize=64)
def _black(shape: tuple[int, ...], quality: int) -> bytes:
    return _whole(np.zeros(shape, np.uint8), quality)


def _whole(picture: Bytes, quality: int) -> bytes:
    if picture.ndim == 2:
        return bytes(simplejpeg.encode_jpeg(picture[..., None], quality, "GRAY", "Gray", False))
    return bytes(simplejpeg.encode_jpeg(picture, quality, "RGB", "444", False))


@lru_cache(maxsize=64)
def _head(shape: tuple[int, ...], quality: int, interval: int) -> tuple[bytes, int]:
    """The whole picture's header, and the length of a band's.

    All bands have the standard tables, so their headers differ only in the height.
    """
    row, at, starts = _black((1, *shape[1:]), quality), 2, {}
    while _START_OF_SCAN not in starts:
        starts[row[at + 1]] = at
        at += 2 + int.from_bytes(row[at + 2 : at + 4])
    head, scan = bytearray(row[:at]), starts[_START_OF_SCAN]
    struct.pack_into(">H", head, starts[_START_OF_FRAME] + 5, shape[0])
    head[scan:scan] = struct.pack(">BBHH", 0xFF, _INTERVAL, 4, interval)
    return bytes(head), at
