"""Runs a pair of tap plans over a frame. Everything is checked here, and nothing in the loops."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numba import types

from sinclair_engine.arrays import Bytes, Pixels, Singles
from sinclair_engine.resample.loops import jit, portable, row_io, vectorised
from sinclair_engine.resample.loops.row_io import SAMPLE_TYPES, Input, Output, Taps
from sinclair_engine.resample.luts import Curve, Line, Table
from sinclair_engine.resample.tap_plan import TapPlan
from sinclair_engine.runtime.threads import shares, side_by_side

Loop = Callable[[Input, Taps, Taps, Output], None]
MAX_CHANNELS = 4
_BAND_SAMPLES, _WORTH_A_THREAD = 1 << 18, 1 << 19
_NO_BYTES, _NO_SINGLES = np.empty(0, np.uint8), np.empty(0, np.float32)


@cache
def loop(vectors: bool | None = None) -> Loop:
    """The compiled resampler: the one that suits this processor, unless told which."""
    if vectors is None:
        return loop(jit.has_vectors())
    signature = types.void(row_io.INPUT, row_io.TAPS, row_io.TAPS, row_io.OUTPUT)
    return jit.compile_loop(vectorised.resample if vectors else portable.resample, signature)


def resample(
    pixels: Pixels,
    down: TapPlan,
    across: TapPlan,
    input_lut: Curve,
    *,
    output_lut: Bytes | None = None,
    limited: bool = False,
    rounded: bool = True,
    vectors: bool | None = None,
) -> Pixels:
    """Maps `pixels` through `input_lut` and resamples them.

    The result is bytes, looked up in `output_lut` if that is given; or floats, if not `rounded`.
    `limited` applies the ringing limit.
    """
    top = left = 0
    readable = pixels.dtype in SAMPLE_TYPES and pixels.flags.c_contiguous and pixels.flags.aligned
    if not (readable and isinstance(input_lut, Line | Table)):
        rows, columns = down.reach(pixels.shape[0]), across.reach(pixels.shape[1])
        pixels, input_lut = _mapped(pixels[rows, columns], input_lut), Line()
        top, left = rows.start, columns.start
    shape = (down.first.size, across.first.size, *pixels.shape[2:])
    out = np.empty(shape, np.uint8 if rounded else np.float32)
    source, sideways = _as_input(pixels, input_lut), _taps(across, left, limited, slice(None))
    calls = [
        (source, _taps(down, top, limited, band), sideways, as_output(out[band], output_lut))
        for band in shares(len(out), out.size >= _WORTH_A_THREAD)
    ]
    side_by_side(lambda arguments: loop(vectors)(*arguments), calls)
    return out


def as_output(out: Pixels, output_lut: Bytes | None) -> Output:
    if out.dtype.kind == "f":
        return Output(_NO_BYTES, out.ravel(), _NO_BYTES)
    return Output(out.ravel(), _NO_SINGLES, _NO_BYTES if output_lut is None else output_lut)


def _mapped(pixels: Pixels, input_lut: Curve) -> Singles:
    """In bands, so that the doubles never take much memory."""
    out = np.empty(pixels.shape, np.float32)
    band = max(1, _BAND_SAMPLES // pixels[0].size)
    for top in range(0, len(pixels), band):
        out[top : top + band] = input_lut(pixels[top : top + band])
    return out


def _as_input(pixels: Pixels, input_lut: Line | Table) -> Input:
    line = input_lut if isinstance(input_lut, Line) else Line(input_lut.first)
    table = input_lut.values if isinstance(input_lut, Table) else _NO_SINGLES
    numbers = np.array([line.origin, line.gain, line.bias, line.low, line.high], np.float32)
    rows, columns = pixels.shape[:2]
    kind, channels = SAMPLE_TYPES.index(pixels.dtype), pixels.size // (rows * columns)
    return Input(pixels.ravel().view(np.uint8), kind, rows, columns, channels, numbers, table)


def _taps(plan: TapPlan, origin: int, limited: bool, part: slice) -> Taps:
    first = plan.first[part] - origin if origin else plan.first[part]
    core = plan.core if limited else (0, 0)
    return Taps(first, plan.singles[part].ravel(), plan.singles.shape[1], plan.enlarges, *core)
