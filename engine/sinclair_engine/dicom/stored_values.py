"""From pixel cells to stored values: drops the unused bits and extends the sign (PS3.5 8.1.1)."""

from dataclasses import replace

import numpy as np

from sinclair_engine.arrays import Pixels
from sinclair_engine.dicom.codecs.codestream import Decoded
from sinclair_engine.dicom.pixel_format import PixelFormat

_CLEARLY = 0.5


def stored_values(decoded: Decoded, form: PixelFormat) -> tuple[Pixels, PixelFormat]:
    """The values, and their format: the header's, but for what the codestream knows better."""
    cells, precision = decoded.cells, decoded.precision
    samples = cells.shape[2] if cells.ndim == 3 else 1
    if samples != form.samples or (samples > 1 and form.signed):
        form = replace(form, samples=samples, signed=form.signed and samples == 1)
    if cells.dtype.kind == "f":
        return cells, replace(form, floating=True)
    if precision is None:
        return extract(cells, form.bits_stored, form.high_bit, form.signed), form
    if cells.dtype.kind == "b" or form.bits_stored == 1:
        return (cells != 0).view(np.uint8), form

    coded_signed = cells.dtype.kind == "i"
    coded = extract(cells, precision, precision - 1, coded_signed or form.signed)
    as_coded = coded, replace(form, bits_stored=precision, signed=coded.dtype.kind == "i")
    if precision < form.bits_stored:
        if samples > 1 or coded_signed or not form.signed:
            return as_coded
        # Either the sign bit is the codestream's highest, or no value is negative.
        return as_coded if roughness(coded) < roughness(cells) else (cells, form)

    high_bit = form.high_bit if form.high_bit < precision else form.bits_stored - 1
    declared = extract(cells, form.bits_stored, high_bit, form.signed)
    agreed = precision == form.bits_stored and (form.signed or not coded_signed)
    if agreed or _fits(cells, high_bit) or np.array_equal(declared, coded):
        return declared, form
    # The bits above Bits Stored are noise or an overlay, or else the header is wrong about them.
    # Wrong readings jump: noise where it is kept, a wrap-around where real bits are cut.
    # Lossy coding keeps no overlay, so there it is the header.
    understated = decoded.lossy and precision > form.bits_stored
    if understated or roughness(coded) < roughness(declared) * (_CLEARLY if coded_signed else 1):
        return as_coded
    return declared, form


def extract(cells: Pixels, bits: int, high_bit: int, signed: bool) -> Pixels:
    """The `bits` bits that end at `high_bit`, in a type as wide as the cells'."""
    width = cells.itemsize * 8
    kind = np.dtype(f"{'i' if signed else 'u'}{cells.itemsize}")
    if bits >= width or (high_bit == bits - 1 and _clean(cells.view(kind), bits)):
        return cells.view(kind)
    values = (cells << (width - 1 - high_bit)).view(kind)
    values >>= width - bits
    return values


def _clean(values: Pixels, bits: int) -> bool:
    """Whether the unused bits only extend the value. Most do, and a look beats a copy."""
    if values.dtype.kind == "u":
        return not int(values.max()) >> bits
    return int(values.max()) >> bits - 1 <= 0 and int(values.min()) >> bits - 1 >= -1


def _fits(cells: Pixels, high_bit: int) -> bool:
    return bool(cells.min() >= 0 and int(cells.max()) >> high_bit <= 1)


def roughness(values: Pixels) -> float:
    """The mean step to the next pixel along a row, plus that along a column."""
    every = max(1, len(values) // 256)
    sample, below = values[::every].astype(np.float64), values[1::every]
    steps = np.diff(sample, axis=1), sample[: len(below)] - below
    return float(sum(np.abs(step).mean() for step in steps if step.size))
