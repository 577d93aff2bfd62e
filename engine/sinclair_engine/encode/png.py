"""Writes PNG with the Up filter and ISA-L's deflate: far faster than zlib, a little larger."""

import struct

import numpy as np
from isal import isal_zlib

from sinclair_engine.arrays import Bytes

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_UP = 2


def encode_png(picture: Bytes, _quality: int, profile: bytes | None = None) -> bytes:
    height, width = picture.shape[:2]
    rows = picture.reshape(height, -1)
    filtered = np.empty((height, 1 + rows.shape[1]), np.uint8)
    filtered[:, 0] = _UP
    filtered[0, 1:] = rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    colour_type = 0 if picture.ndim == 2 else 2
    return b"".join(
        [
            _SIGNATURE,
            *_chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, colour_type, 0, 0, 0)),
            *(_chunk(b"iCCP", b"ICC\0\0" + isal_zlib.compress(profile)) if profile else ()),
            *_chunk(b"IDAT", isal_zlib.compress(filtered.data, 1)),
            *_chunk(b"IEND", b""),
        ]
    )


def _chunk(kind: bytes, data: bytes) -> tuple[bytes, ...]:
    checksum = isal_zlib.crc32(data, isal_zlib.crc32(kind))
    return struct.pack(">I", len(data)), kind, data, struct.pack(">I", checksum)
