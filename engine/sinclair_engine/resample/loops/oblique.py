"""The compiled loop for rotated views.

Enlarging, the kernel lies along the source's axes, where it interpolates. Reducing, it lies along
the output's, since those decide what would alias.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import types

from sinclair_engine.arrays import Indices, Singles
from sinclair_engine.resample.loops.jit import compile_loop, inlined, read_only
from sinclair_engine.resample.loops.ringing import limited
from sinclair_engine.resample.loops.row_io import OUTPUT, Output, rounding_bias, write_row

_Q_BITS, _PHASE_BITS = 26, 12
Q, PHASES = 1 << _Q_BITS, 1 << _PHASE_BITS
"""At zoom 64 a step is still a million units, so angle and scale are right to about 1e-6."""


class Positions(NamedTuple):
    """Each source index of output (i, j), in 1/Q; and how many pixels the kernel reaches."""

    y: int
    y_across: int
    y_down: int
    y_reach: int
    x: int
    x_across: int
    x_down: int
    x_reach: int


class Stencil(NamedTuple):
    table: Singles  # an ILUT of PHASES rows, flat
    support: int
    limited: bool
    x_scale: float
    y_scale: float
    cosine: float
    sine: float


@cache
def oblique_loop() -> Callable[[Singles, Positions, Stencil, Indices, Output], None]:
    fields = [read_only(types.float32), types.int64, types.bool_, *[types.float64] * 4]
    signature = types.void(
        read_only(types.float32, 3),
        types.NamedUniTuple(types.int64, len(Positions._fields), Positions),
        types.NamedTuple(fields, Stencil),
        read_only(types.int64, 2),
        OUTPUT,
    )
    return compile_loop(_rotate, signature)


def _rotate(
    values: Singles, positions: Positions, stencil: Stencil, spans: Indices, output: Output
) -> None:
    _, columns, channels = values.shape
    flat, width = values.ravel(), output.levels.size // (len(spans) * channels)
    row, sums = np.empty(width * channels, np.float32), np.empty(2 * stencil.support, np.float32)
    reducing = stencil.x_scale > 1 or stencil.y_scale > 1
    for j in range(len(spans)):
        start, stop = spans[j, 0], spans[j, 1]
        for i in range(start, stop):
            x = positions.x + i * positions.x_across + j * positions.x_down
            y = positions.y + i * positions.y_across + j * positions.y_down
            for channel in range(channels):
                if reducing:
                    value = _reduced(flat, channel, channels, columns, x, y, positions, stencil)
                else:
                    value = _enlarged(flat, channel, channels, columns, x, y, stencil, sums)
                row[(i - start) * channels + channel] = value + rounding_bias(output)
        write_row(row, (stop - start) * channels, output, (j * width + start) * channels)


@inlined
def _enlarged(
    flat: Singles,
    channel: int,
    channels: int,
    columns: int,
    x: int,
    y: int,
    stencil: Stencil,
    sums: Singles,
) -> np.float32:
    table, support, taps = stencil.table, stencil.support, 2 * stencil.support
    drop = _Q_BITS - _PHASE_BITS
    x, y = (x + (1 << drop - 1)) >> drop, (y + (1 << drop - 1)) >> drop
    left, top = (x >> _PHASE_BITS) + 1 - support, (y >> _PHASE_BITS) + 1 - support
    across, down = (x & PHASES - 1) * taps, (y & PHASES - 1) * taps
    total = np.float32(0)
    for row in range(taps):
        at, part = ((top + row) * columns + left) * channels + channel, np.float32(0)
        for tap in range(taps):
            part += table[np.uint64(across + tap)] * flat[np.uint64(at + tap * channels)]
        if stencil.limited:
            part = limited(part, flat, at, channels, support - 1, support)
            sums[row] = part
        total += table[np.uint64(down + row)] * part
    return limited(total, sums, 0, 1, support - 1, support) if stencil.limited else total


@inlined
def _reduced(
    flat: Singles,
    channel: int,
    channels: int,
    columns: int,
    x: int,
    y: int,
    positions: Positions,
    stencil: Stencil,
) -> np.float32:
    """The ringing limit here is the range of the samples under the main lobe."""
    left, top = x >> _Q_BITS, y >> _Q_BITS
    nearest = ((y + Q // 2) >> _Q_BITS) * columns + ((x + Q // 2) >> _Q_BITS)
    low = high = flat[nearest * channels + channel]
    total = weights = 0.0
    for row in range(1 - positions.y_reach, positions.y_reach + 1):
        dy = (row - (y & Q - 1) / Q) / stencil.y_scale
        for column in range(1 - positions.x_reach, positions.x_reach + 1):
            dx = (column - (x & Q - 1) / Q) / stencil.x_scale
            u = abs(stencil.cosine * dx - stencil.sine * dy)
            v = abs(stencil.sine * dx + stencil.cosine * dy)
            if max(u, v) < stencil.support:
                value = flat[
                    np.uint64(((top + row) * columns + left + column) * channels + channel)
                ]
                weight = _kernel(stencil, u) * _kernel(stencil, v)
                total, weights = total + weight * value, weights + weight
                if max(u, v) < 1:
                    low, high = min(low, value), max(high, value)
    if weights <= 0:  # a small box can fall between the pixels
        return np.float32(flat[nearest * channels + channel])
    result = np.float32(total / weights)
    return np.float32(min(max(result, low), high)) if stencil.limited else result


@inlined
def _kernel(stencil: Stencil, distance: float) -> float:
    steps = min(int(distance * PHASES + 0.5), stencil.support * PHASES - 1)
    tap = stencil.support - 1 - (steps >> _PHASE_BITS)
    return float(stencil.table[np.uint64((steps & PHASES - 1) * 2 * stencil.support + tap)])
