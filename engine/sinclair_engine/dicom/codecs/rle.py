"""RLE (PS3.5 annex G): one PackBits segment for each byte of each sample, the highest first."""

import struct

import imagecodecs
import numpy as np

from sinclair_engine.arrays import Bytes
from sinclair_engine.dicom.codecs.codestream import CorruptError, Decoded
from sinclair_engine.dicom.pixel_format import PixelFormat

_LONGEST_RUN = 128


def decode_rle(data: bytes, form: PixelFormat) -> Decoded:
    count, *offsets = struct.unpack_from("<16I", data)
    width, pixels = -(-form.bits_allocated // 8), form.rows * form.columns
    if count != form.samples * width or count > len(offsets):
        raise CorruptError("its RLE segments do not match its samples")
    ends = [*offsets[1:count], len(data)]
    planes = [_segment(data[start:end], form) for start, end in zip(offsets, ends, strict=False)]
    if form.bits_allocated == 1 and planes[0].size < pixels:  # bits, rather than a byte for each
        planes = [np.unpackbits(plane, bitorder="little") for plane in planes]
    if min(plane.size for plane in planes) < pixels:
        raise CorruptError("its RLE data ends early")
    cells = np.empty((pixels, form.samples, width), np.uint8)
    for number, plane in enumerate(planes):
        cells[:, number // width, width - 1 - number % width] = plane[:pixels]
    return Decoded(cells.view(f"<{'f' if form.floating else 'u'}{width}").reshape(form.shape))


def _segment(data: bytes, form: PixelFormat) -> Bytes:
    """Its bytes, with room for a last run that overshoots and for a byte of padding."""
    room = min(form.rows * form.columns, len(data) * _LONGEST_RUN) + _LONGEST_RUN
    try:
        plane = imagecodecs.packbits_decode(data, out=room)
    except imagecodecs.PackbitsError:
        plane = imagecodecs.packbits_decode(data[:-1], out=room)
    return np.frombuffer(plane, np.uint8)
