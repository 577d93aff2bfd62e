"""The resampler with explicit vectors.

It works in blocks that stay in cache. For the horizontal pass, 32 source rows are turned on their
side, so that a vector holds one column. Both passes are then the same sum of whole vectors, with
no gather, for any zoom and any number of channels. Lanes never mix, so a pixel's value does not
depend on where its block begins: a crop equals the whole, bit for bit.
"""

import numpy as np

from sinclair_engine.arrays import Singles
from sinclair_engine.resample import simd
from sinclair_engine.resample.jit import inlined, step
from sinclair_engine.resample.rows import Source, Taps, Target, read_rows, write_row
from sinclair_engine.resample.simd import LANES, Vector

_BLOCK_SAMPLES = 256


def resample(source: Source, down: Taps, across: Taps, target: Target) -> None:
    height, width, channels = down.first.size, across.first.size, source.channels
    reach = across.first[-1] + across.length - across.first[0]
    block_width = _up(
        _BLOCK_SAMPLES * width // (max(reach, width) * channels) + 1 - LANES // 2, LANES
    )
    block_width = min(max(block_width, LANES), _up(width, LANES))
    block_rows = min(max(2 * LANES, 8 * down.length), down.first[-1] + down.length - down.first[0])

    widest = 0
    for left in range(0, width, block_width):
        last = min(left + block_width, width) - 1
        widest = max(widest, across.first[last] + across.length - across.first[left])
    samples = _up(widest * channels, 8)
    rows = np.zeros(8 * samples, np.float32)
    columns = np.zeros(LANES * samples, np.float32)
    sums = np.zeros(8 * channels * LANES, np.float32)
    pitch = block_width * channels + 16  # not a power of two, whose rows would share cache sets
    middle = np.zeros(_up(block_rows, LANES) * pitch, np.float32)
    spare = np.zeros(pitch, np.float32)

    top = 0
    while top < height:
        row, bottom = down.first[top], top + 1
        while bottom < height and down.first[bottom] + down.length - row <= block_rows:
            bottom += 1
        row_count = down.first[bottom - 1] + down.length - row
        for left in range(0, width, block_width):
            right = min(left + block_width, width)
            column = across.first[left] * channels
            count = (across.first[right - 1] + across.length) * channels - column
            for band in range(0, row_count, LANES):
                lanes = min(LANES, row_count - band)
                _turn(source, row + band, lanes, column, count, rows, columns)
                _across(columns, across, left, right, channels, sums, middle[band * pitch :], pitch)
            at, length = left * channels, (right - left) * channels
            _down(middle, pitch, down, top, bottom, length, spare, target, at, width * channels)
        top = bottom


@step
def _turn(
    source: Source, row: int, lanes: int, left: int, count: int, rows: Singles, columns: Singles
) -> None:
    """Reads up to 32 rows, and leaves sample x of them all as vector x of `columns`."""
    pitch = rows.size // 8
    for lane in range(0, lanes, 8):
        read_rows(source, row + lane, min(8, lanes - lane), left, count, rows, pitch)
        for x in range(0, count, 8):
            simd.transpose(rows, x, pitch, columns, x * LANES + lane, LANES)


@step
def _across(
    columns: Singles,
    taps: Taps,
    left: int,
    right: int,
    channels: int,
    sums: Singles,
    middle: Singles,
    pitch: int,
) -> None:
    """The horizontal pass over 32 rows, which it turns upright again into `middle`."""
    first, weights, length = taps
    origin, stride = first[left], channels * LANES
    for group in range(left, right, 8):
        for x in range(group, min(group + 8, right)):
            at, to = (first[np.uint64(x)] - origin) * stride, (x - group) * stride
            for channel in range(0, stride, LANES):
                total = _weigh(columns, at + channel, stride, weights, x * length, length)
                simd.store(sums, to + channel, total)
        for sample in range(0, 8 * channels, 8):
            to = (group - left) * channels + sample
            for lane in range(0, LANES, 8):
                simd.transpose(sums, sample * LANES + lane, LANES, middle, to + lane * pitch, pitch)


@step
def _down(
    middle: Singles,
    pitch: int,
    taps: Taps,
    top: int,
    bottom: int,
    count: int,
    spare: Singles,
    target: Target,
    left: int,
    target_pitch: int,
) -> None:
    """The vertical pass: `count` samples of each output row from `top` to `bottom`."""
    first, weights, length = taps
    levels = target.levels
    direct = 0 if target.floats.size or target.table.size else count - count % LANES
    half = simd.splat(0.5)
    for y in range(top, bottom):
        at, to = (first[y] - first[top]) * pitch, y * target_pitch + left
        for x in range(0, direct, LANES):
            total = _weigh(middle, at + x, pitch, weights, y * length, length)
            simd.store_bytes(levels, to + x, simd.add(total, half))
        if direct < count:
            for x in range(direct, count, LANES):
                simd.store(
                    spare, x - direct, _weigh(middle, at + x, pitch, weights, y * length, length)
                )
            write_row(spare, count - direct, target, to + direct)


@inlined
def _weigh(
    values: Singles, at: int, stride: int, weights: Singles, first: int, length: int
) -> Vector:
    """The weighted sum of `length` vectors. The usual lengths get unrolled code of their own."""
    if length == 4:
        return _sum(values, at, stride, weights, first, 4)
    if length == 6:
        return _sum(values, at, stride, weights, first, 6)
    return _sum(values, at, stride, weights, first, length)


@inlined
def _sum(
    values: Singles, at: int, stride: int, weights: Singles, first: int, length: int
) -> Vector:
    total = simd.splat(0.0)
    for tap in range(length):
        weight = simd.splat(weights[np.uint64(first + tap)])
        total = simd.multiply_add(weight, simd.load(values, at + tap * stride), total)
    return total


@inlined
def _up(number: int, multiple: int) -> int:
    return (number + multiple - 1) // multiple * multiple
