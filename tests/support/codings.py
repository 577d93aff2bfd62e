"""One frame in each compressed transfer syntax."""

import zlib

import imagecodecs
from pydicom import uid
from pydicom.pixels.encoders import RLELosslessEncoder

from tests.support.files import compressed, image

DEFLATED_FRAMES, JPEG_XL = "1.2.840.10008.1.2.8.1", "1.2.840.10008.1.2.4.110"


def rle(pixels):
    return RLELosslessEncoder.encode(image(pixels), encoding_plugin="pydicom")


def unsigned(pixels):
    return pixels.view(f"u{pixels.itemsize}")


LOSSLESS = {
    uid.RLELossless: rle,
    DEFLATED_FRAMES: lambda p: zlib.compress(p.tobytes(), wbits=-15),
    "1.2.840.10008.1.2.1.98": lambda p: p.tobytes(),
    uid.JPEGLosslessSV1: lambda p: imagecodecs.jpeg8_encode(
        unsigned(p), lossless=True, bitspersample=8 * p.itemsize, **_as_they_are(p)
    ),
    uid.JPEGLSLossless: lambda p: imagecodecs.jpegls_encode(unsigned(p)),
    uid.JPEG2000Lossless: lambda p: imagecodecs.jpeg2k_encode(p, 0, codecformat="j2k"),
    uid.HTJ2KLossless: lambda p: imagecodecs.htj2k_encode(p, reversible=True),
    JPEG_XL: lambda p: imagecodecs.jpegxl_encode(unsigned(p), lossless=True),
}


def _as_they_are(pixels):
    return {"colorspace": "RGB", "outcolorspace": "RGB"} if pixels.ndim == 3 else {}


def coded(frames, syntax, fragments=1, table=True, **attributes):
    streams = [LOSSLESS[syntax](frame) for frame in frames]
    dataset = image(frames, frames=True, **attributes)
    return compressed(dataset, syntax, streams, fragments_per_frame=fragments, has_bot=table)
