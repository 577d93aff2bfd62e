"""The vector loop for views that enlarge horizontally.

Neighbouring outputs then read neighbouring inputs, so one tap of a whole register of outputs is
one load and one lane permute, with no gather. Each source row is mapped and filtered once, into a
ring of rows. The frame is taken in strips, so that the ring stays in the first-level cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinclair_engine.arrays import Bytes, Indices, Singles
from sinclair_engine.resample.loops import simd
from sinclair_engine.resample.loops.jit import allocating, inlined, step
from sinclair_engine.resample.loops.row_io import Input, Output, Taps, read_rows
from sinclair_engine.resample.loops.simd import LANES, REGISTER, Vector
from sinclair_engine.resample.loops.vertical_pass import (
    Rows,
    clamp,
    down_pass,
    round_up,
    scratch,
    widen,
)

_STRIP_SAMPLES = 512
_ROWS_AHEAD, _CACHE_LINE = 4, 64


class _Strip(NamedTuple):
    """A strip's horizontal taps, laid out by output sample."""

    bases: Indices  # for each register, where in the line its first taps begin
    lanes: NDArray[np.int32]  # for each sample, how far past that base its first tap lies
    weights: Singles  # by vector, then tap, then lane


@allocating
def enlarge(source: Input, down: Taps, across: Taps, output: Output) -> None:
    width, channels = across.first.size, source.channels
    strip_width = round_up(min(width, _STRIP_SAMPLES // channels), LANES)
    samples = strip_width * channels
    strip = _Strip(
        np.zeros(samples // REGISTER, np.int64),
        scratch(samples).view(np.int32),
        scratch(samples * across.length),
    )
    slots = 1
    while slots < down.length:
        slots *= 2
    pitch = samples + 16  # not a power of two, whose rows would share cache sets
    ring = Rows(scratch(slots * pitch), pitch, slots - 1)
    line = scratch(3 * round_up(samples + across.length * channels + 2 * LANES, LANES))
    spare, pixel = scratch(3 * samples), source.raw.size // (source.rows * source.columns)

    for left in range(0, width, strip_width):
        right = min(left + strip_width, width)
        _lay_out(across, left, right, channels, strip)
        column, count = across.first[left], (right - left) * channels
        columns = across.first[right - 1] + across.length - column
        filtered = down.first[0]
        for y in range(down.first.size):
            first = down.first[y]
            for row in range(max(filtered, first), first + down.length):
                ahead = (row + _ROWS_AHEAD) * source.columns + column
                _prefetch(source.raw, ahead * pixel, columns * pixel)
                read_rows(source, row, 1, column, columns, line, 0)
                to = (row & ring.mask) * pitch
                _across(line, columns * channels, across, strip, channels, count, ring.values, to)
            filtered = first + down.length
            _prefetch(output.levels, ((y + _ROWS_AHEAD) * width + left) * channels, count)
            down_pass(ring, first, down, y, count, spare, output, (y * width + left) * channels)


@inlined
def _prefetch(array: Bytes, start: int, count: int) -> None:
    """A strip's rows are too short for the processor to foresee them itself."""
    for at in range(start, min(start + count + _CACHE_LINE - 1, array.size), _CACHE_LINE):
        simd.prefetch(array, at)


@step
def _lay_out(taps: Taps, left: int, right: int, channels: int, strip: _Strip) -> None:
    bases, lanes, weights = strip
    lanes[:] = 0
    sample = 0
    for x in range(left, right):
        for channel in range(channels):
            lanes[sample] = (taps.first[x] - taps.first[left]) * channels + channel
            to = sample // LANES * LANES * taps.length + sample % LANES
            for tap in range(taps.length):
                weights[np.uint64(to + tap * LANES)] = taps.weights[
                    np.uint64(x * taps.length + tap)
                ]
            sample += 1
    bases[:] = 0
    for start in range(0, sample, REGISTER):
        stop = min(start + REGISTER, sample)
        base = lanes[start]
        for lane in range(start, stop):
            base = min(base, lanes[lane])
        for lane in range(start, stop):
            lanes[lane] -= base
        bases[start // REGISTER] = base


@inlined
def _across(
    line: Singles,
    filled: int,
    taps: Taps,
    strip: _Strip,
    channels: int,
    count: int,
    out: Singles,
    to: int,
) -> None:
    """The horizontal pass. The last two thirds of `line` take the bounds of the ringing limit."""
    limited, third = taps.core_first > 0, line.size // 3
    if limited:
        at = taps.core_first * channels
        for x in range(0, filled - (taps.length - 1) * channels, LANES):
            a, b = simd.load(line, at + x), simd.load(line, at + x + channels)
            before = simd.load(line, at + x - channels)
            after = simd.load(line, at + x + 2 * channels)
            low, high = widen(simd.minimum(a, b), simd.maximum(a, b), before, a, b, after)
            simd.store(line, third + x, low)
            simd.store(line, 2 * third + x, high)
    # The usual kernels get unrolled code.
    if taps.length == 4 and not limited:
        for x in range(0, count, LANES):
            simd.store(out, to + x, _sum(line, strip, x, channels, 4, False))
    elif taps.length == 6 and limited:
        for x in range(0, count, LANES):
            simd.store(out, to + x, _sum(line, strip, x, channels, 6, True))
    else:
        for x in range(0, count, LANES):
            simd.store(out, to + x, _sum(line, strip, x, channels, taps.length, limited))


@inlined
def _sum(line: Singles, strip: _Strip, x: int, channels: int, length: int, limited: bool) -> Vector:
    bases, lanes, weights = strip
    total = simd.splat(0.0)
    for tap in range(length):
        values = simd.pick(line, tap * channels, bases, lanes, x)
        total = simd.multiply_add(simd.load(weights, x * length + tap * LANES), values, total)
    if limited:
        third = line.size // 3
        low = simd.pick(line, third, bases, lanes, x)
        high = simd.pick(line, 2 * third, bases, lanes, x)
        return clamp(total, low, high)
    return total
