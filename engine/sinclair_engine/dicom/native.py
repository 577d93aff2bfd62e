"""Reads one uncompressed frame (PS3.5 8.1.1), and nothing of the others."""

from dataclasses import replace
from typing import BinaryIO

import numpy as np

from sinclair_engine.arrays import Bytes, Pixels
from sinclair_engine.dicom.codecs.codestream import Decoded
from sinclair_engine.dicom.elements import Unread
from sinclair_engine.dicom.header import PIXEL_DATA
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.dicom.stored_values import roughness
from sinclair_engine.errors import UnreadableError

_HARMLESS = 4 << 20  # bytes


def read_native(
    body: BinaryIO, element: Unread, order: str, form: PixelFormat, index: int
) -> Decoded:
    """The frame's cells, as unsigned whole numbers or as floats, with their unused bits."""
    pixels = form.rows * form.columns
    # Decompressors often keep the 422 label on data that they have expanded; the length tells.
    halved = (
        form.photometric.endswith("_422")
        and form.samples == 3
        and element.length * 8 < pixels * 3 * form.frames * form.bits_allocated
    )
    count = pixels * (2 if halved else form.samples)
    bits = form.bits_allocated
    start = index * _stride(count * bits, form.frames, element.length)
    stop = start + count * bits
    swapped = order == ">" and (bits == 12 or (bits <= 8 and element.vr == "OW"))
    unit = 16 if swapped else 8
    first, last = start // unit * unit // 8, -(-stop // unit) * unit // 8
    if last > element.length + (element.length % 2 if swapped else 0):
        raise truncated(index)
    raw = _read(body, element.offset + first, last - first, index)
    if swapped:
        raw = raw.view(np.uint16).byteswap().view(np.uint8)
    cells = _cells(raw, start - 8 * first, count, form, order)
    if halved:
        return Decoded(_from_422(cells, form))
    if form.planar and form.samples > 1:
        cells = np.moveaxis(cells.reshape(form.samples, form.rows, form.columns), 0, -1)
    cells = cells.reshape(form.shape)
    if order == ">" and bits == 32 and not form.floating:
        # The standard swaps OW by words, which leaves the low word first. Many swap the whole cell.
        cells = min(cells, cells << 16 | cells >> 16, key=lambda c: roughness(c.view(np.int32)))
    # Whoever expanded the chroma may have gone on to RGB.
    return Decoded(cells, ybr=False if "_422" in form.photometric else None)


def read_lone_frame(body: BinaryIO, length: int, form: PixelFormat, index: int) -> Decoded:
    """The cells of frame `index`, from little-endian bytes that hold that frame alone."""
    try:
        element = Unread(PIXEL_DATA, None, 0, length)
        return read_native(body, element, "<", replace(form, frames=1), 0)
    except UnreadableError:
        raise truncated(index) from None


def truncated(index: int) -> UnreadableError:
    return UnreadableError(f"frame {index + 1} is truncated: the pixel data ends before it does")


def _stride(bits: int, frames: int, length: int) -> int:
    """The bits from one frame to the next.

    Frames should follow each other with no padding, so one may start inside a byte or a word. Some
    writers fill each up to a whole byte or word, and then the pixel data's length shows it.
    """
    strides, words = (bits, -(-bits // 8) * 8, -(-bits // 16) * 16), -(-length // 2)
    return next((stride for stride in strides if -(-stride * frames // 16) == words), bits)


def _read(body: BinaryIO, offset: int, length: int, index: int) -> Bytes:
    # Trying the last byte first means that a small file cannot make us allocate a huge frame.
    if length > _HARMLESS:
        body.seek(offset + length - 1)
        if not body.read(1):
            raise truncated(index)
    body.seek(offset)
    raw = np.frombuffer(body.read(length), np.uint8)
    if raw.size < length:
        raise truncated(index)
    return raw


def _cells(raw: Bytes, skip: int, count: int, form: PixelFormat, order: str) -> Pixels:
    """`count` cells from `skip` bits into `raw`."""
    bits = form.bits_allocated
    if bits == 1:
        return np.unpackbits(raw, bitorder="little")[skip : skip + count]
    if bits == 12:
        nibbles = np.stack([raw & 15, raw >> 4], axis=1).ravel()[skip // 4 :]
        low, middle, high = nibbles[: 3 * count].reshape(count, 3).T.astype(np.uint16)
        return np.asarray(low | middle << 4 | high << 8)
    kind = f"{'f' if form.floating else 'u'}{bits // 8}"
    return np.asarray(np.frombuffer(raw, order + kind, count, skip // 8), kind)


def _from_422(cells: Pixels, form: PixelFormat) -> Pixels:
    """Y Y Cb Cr for each pair of pixels (PS3.3 C.7.6.3.1.2)."""
    if cells.size % 4:
        raise UnreadableError("a 4:2:2 frame needs an even number of pixels")
    return cells.reshape(-1, 4)[:, [0, 2, 3, 1, 2, 3]].reshape(form.shape)
