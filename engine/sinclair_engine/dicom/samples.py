"""From pixel cells to stored values: drops the unused bits and extends the sign (PS3.5 8.1.1)."""

import numpy as np

from sinclair_engine.arrays import Pixels
from sinclair_engine.dicom.pixel_format import PixelFormat


def stored_values(cells: Pixels, form: PixelFormat) -> Pixels:
    if form.floating:
        return cells
    return extract(cells, form.bits_stored, form.high_bit, form.signed)


def extract(cells: Pixels, bits: int, high_bit: int, signed: bool) -> Pixels:
    """The `bits` bits that end at `high_bit`, in a type as wide as the cells'."""
    width = cells.itemsize * 8
    kind = np.dtype(f"{'i' if signed else 'u'}{cells.itemsize}")
    if bits >= width:
        return cells.view(kind)
    values = (cells << (width - 1 - high_bit)).view(kind)
    values >>= width - bits
    return values
