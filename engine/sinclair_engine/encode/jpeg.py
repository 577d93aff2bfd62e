"""Writes baseline JPEG."""

import io

import simplejpeg
from PIL import Image

from sinclair_engine.arrays import Bytes

MAX_SIDE = 65500


def encode_jpeg(picture: Bytes, quality: int, profile: bytes | None = None) -> bytes:
    """Colour keeps its full resolution: Doppler and fusion images carry findings in it."""
    if picture.ndim == 2:
        return bytes(simplejpeg.encode_jpeg(picture[..., None], quality, "GRAY", "Gray", False))
    if profile:
        file = io.BytesIO()
        Image.fromarray(picture).save(
            file, "JPEG", quality=quality, subsampling=0, icc_profile=profile
        )
        return file.getvalue()
    return bytes(simplejpeg.encode_jpeg(picture, quality, "RGB", "444", False))
