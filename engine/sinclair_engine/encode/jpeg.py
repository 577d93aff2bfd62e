"""Writes baseline JPEG."""

import simplejpeg

from sinclair_engine.arrays import Bytes

MAX_SIDE = 65500


def encode_jpeg(picture: Bytes, quality: int) -> bytes:
    """Colour keeps its full resolution: Doppler and fusion images carry findings in it."""
    if picture.ndim == 2:
        return bytes(simplejpeg.encode_jpeg(picture[..., None], quality, "GRAY", "Gray", False))
    return bytes(simplejpeg.encode_jpeg(picture, quality, "RGB", "444", False))
