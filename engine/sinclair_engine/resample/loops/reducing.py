"""The vector loop for views that reduce horizontally.

Neighbouring outputs then read inputs far apart. So 32 source rows are turned on their side, a
vector holds one column, and the horizontal pass becomes a sum of whole vectors like the vertical
one. It works in blocks that stay in cache.
"""

import numpy as np

from sinclair_engine.arrays import Singles
from sinclair_engine.resample.loops import simd
from sinclair_engine.resample.loops.jit import allocating, step
from sinclair_engine.resample.loops.row_io import Input, Output, Taps, read_rows
from sinclair_engine.resample.loops.simd import LANES
from sinclair_engine.resample.loops.vertical_pass import (
    Rows,
    bounds,
    clamp,
    down_pass,
    round_up,
    scratch,
    weigh,
)

_BLOCK_SAMPLES = 256


@allocating
def reduce(source: Input, down: Taps, across: Taps, output: Output) -> None:
    height, width, channels = down.first.size, across.first.size, source.channels
    reach = across.first[-1] + across.length - across.first[0]
    fitting = _BLOCK_SAMPLES * width // (max(reach, width) * channels)
    block_width = round_up(min(max(fitting + 1 - LANES // 2, 1), width), LANES)
    block_rows = min(max(2 * LANES, 8 * down.length), down.first[-1] + down.length - down.first[0])

    widest = 0
    for left in range(0, width, block_width):
        last = min(left + block_width, width) - 1
        widest = max(widest, across.first[last] + across.length - across.first[left])
    samples = round_up(widest * channels, 8)
    upright = scratch(8 * samples)
    columns = Rows(scratch(LANES * samples), channels * LANES, -1)
    sums = scratch(8 * channels * LANES)
    pitch = block_width * channels + 16  # not a power of two, whose rows would share cache sets
    middle = Rows(scratch(round_up(block_rows, LANES) * pitch), pitch, -1)
    spare = scratch(3 * block_width * channels)

    top = 0
    while top < height:
        row, bottom = down.first[top], top + 1
        while bottom < height and down.first[bottom] + down.length - row <= block_rows:
            bottom += 1
        row_count = down.first[bottom - 1] + down.length - row
        for left in range(0, width, block_width):
            right = min(left + block_width, width)
            column = across.first[left]
            count = across.first[right - 1] + across.length - column
            for band in range(0, row_count, LANES):
                lanes = min(LANES, row_count - band)
                _turn(source, row + band, lanes, column, count, upright, columns.values)
                _across(columns, across, left, right, sums, middle.values[band * pitch :], pitch)
            length = (right - left) * channels
            for y in range(top, bottom):
                to = (y * width + left) * channels
                down_pass(middle, down.first[y] - row, down, y, length, spare, output, to)
        top = bottom


@step
def _turn(
    source: Input, row: int, lanes: int, left: int, count: int, upright: Singles, columns: Singles
) -> None:
    """Reads up to 32 rows, and leaves sample x of them all as vector x of `columns`."""
    pitch = upright.size // 8
    for lane in range(0, lanes, 8):
        read_rows(source, row + lane, min(8, lanes - lane), left, count, upright, pitch)
        for x in range(0, count * source.channels, 8):
            simd.transpose(upright, x, pitch, columns, x * LANES + lane, LANES)


@step
def _across(
    columns: Rows, taps: Taps, left: int, right: int, sums: Singles, middle: Singles, pitch: int
) -> None:
    """The horizontal pass over 32 rows, which it turns upright again into `middle`."""
    channels = columns.pitch // LANES
    for group in range(left, right, 8):
        for x in range(group, min(group + 8, right)):
            column = taps.first[np.uint64(x)] - taps.first[left]
            for channel in range(0, columns.pitch, LANES):
                total = weigh(
                    columns, column, channel, taps.weights, x * taps.length, taps.length, 0.0
                )
                if taps.core_first:
                    low, high = bounds(columns, column, channel, taps)
                    total = clamp(total, low, high)
                simd.store(sums, (x - group) * columns.pitch + channel, total)
        for sample in range(0, 8 * channels, 8):
            to = (group - left) * channels + sample
            for lane in range(0, LANES, 8):
                simd.transpose(sums, sample * LANES + lane, LANES, middle, to + lane * pitch, pitch)
