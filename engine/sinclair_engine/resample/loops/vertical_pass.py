"""What both vector loops share: weighted sums of rows, the ringing limit, the vertical pass."""

from typing import NamedTuple

import numpy as np

from sinclair_engine.arrays import Singles
from sinclair_engine.resample.loops import simd
from sinclair_engine.resample.loops.jit import allocating, inlined
from sinclair_engine.resample.loops.ringing import ALLOWANCE
from sinclair_engine.resample.loops.row_io import Output, Taps, rounding_bias, write_row
from sinclair_engine.resample.loops.simd import LANES, Vector


class Rows(NamedTuple):
    """Row r starts at (r & mask) * pitch: a ring, or with a mask of -1 a plain block."""

    values: Singles
    pitch: int
    mask: int


@inlined
def round_up(number: int, multiple: int) -> int:
    return (number + multiple - 1) // multiple * multiple


@allocating
def scratch(count: int) -> Singles:
    """Zeros that start on a cache line: a vector that straddles two costs twice as much."""
    values = np.zeros(count + 16, np.float32)
    skip = (-np.int64(values.ctypes.data) // 4) % 16
    return values[skip : skip + count]


@inlined
def weigh(
    rows: Rows, row: int, x: int, weights: Singles, first: int, length: int, bias: float
) -> Vector:
    """`bias` plus the weighted sum of the vectors at `x` of `length` rows."""
    total = simd.splat(bias)
    for tap in range(length):
        total = simd.multiply_add(
            simd.splat_of(weights, first + tap), _at(rows, row + tap, x), total
        )
    return total


@inlined
def bounds(rows: Rows, row: int, x: int, taps: Taps) -> tuple[Vector, Vector]:
    """The ringing limit of the output whose taps start at `row`."""
    first, last = row + taps.core_first, row + taps.core_last
    low = high = _at(rows, first, x)
    for inner in range(first + 1, last):
        value = _at(rows, inner, x)
        low, high = simd.minimum(low, value), simd.maximum(high, value)
    a, b = _at(rows, first, x), _at(rows, last, x)
    low, high = simd.minimum(low, b), simd.maximum(high, b)
    return widen(low, high, _at(rows, first - 1, x), a, b, _at(rows, last + 1, x))


@inlined
def widen(
    low: Vector, high: Vector, before: Vector, a: Vector, b: Vector, after: Vector
) -> tuple[Vector, Vector]:
    slope = simd.least_magnitude(simd.subtract(a, before), simd.subtract(after, b))
    return (
        simd.multiply_add(slope, simd.splat(-ALLOWANCE), low),
        simd.multiply_add(slope, simd.splat(ALLOWANCE), high),
    )


@inlined
def clamp(value: Vector, low: Vector, high: Vector) -> Vector:
    return simd.minimum(simd.maximum(value, low), high)


@inlined
def down_pass(
    rows: Rows, row: int, taps: Taps, y: int, count: int, spare: Singles, output: Output, to: int
) -> None:
    """Writes `count` samples of output row `y`, whose taps start at `row`, from `to` on.

    `spare` holds three rows. Two keep the bounds for the next output row, if it has the same taps.
    """
    third, bias = spare.size // 3, rounding_bias(output)
    if taps.core_first and (y == 0 or row == 0 or taps.first[y] != taps.first[y - 1]):
        for x in range(0, count, LANES):
            low, high = bounds(rows, row, x, taps)
            simd.store(spare, third + x, simd.subtract(low, simd.splat(-bias)))
            simd.store(spare, 2 * third + x, simd.subtract(high, simd.splat(-bias)))
    direct = 0 if output.floats.size or output.table.size else count - count % LANES
    # The usual kernels get unrolled code.
    if taps.length == 4 and not taps.core_first:
        _down_bytes(rows, row, taps, y, 4, False, direct, spare, output, to)
    elif taps.length == 6 and taps.core_first:
        _down_bytes(rows, row, taps, y, 6, True, direct, spare, output, to)
    else:
        _down_bytes(rows, row, taps, y, taps.length, taps.core_first > 0, direct, spare, output, to)
    if direct < count:
        for x in range(direct, count, LANES):
            total = _down(rows, row, x, taps, y, taps.length, taps.core_first > 0, spare, bias)
            simd.store(spare, x - direct, total)
        write_row(spare, count - direct, output, to + direct)


@inlined
def _down_bytes(
    rows: Rows,
    row: int,
    taps: Taps,
    y: int,
    length: int,
    limited: bool,
    count: int,
    spare: Singles,
    output: Output,
    to: int,
) -> None:
    for x in range(0, count, LANES):
        simd.store_levels(
            output.levels, to + x, _down(rows, row, x, taps, y, length, limited, spare, 0.5)
        )


@inlined
def _down(
    rows: Rows,
    row: int,
    x: int,
    taps: Taps,
    y: int,
    length: int,
    limited: bool,
    spare: Singles,
    bias: float,
) -> Vector:
    total = weigh(rows, row, x, taps.weights, y * length, length, bias)
    if limited:
        third = spare.size // 3
        return clamp(total, simd.load(spare, third + x), simd.load(spare, 2 * third + x))
    return total


@inlined
def _at(rows: Rows, row: int, x: int) -> Vector:
    return simd.load(rows.values, (row & rows.mask) * rows.pitch + x)
