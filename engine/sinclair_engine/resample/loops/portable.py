"""The resampler in plain loops, for processors without AVX2.

Each source row is mapped and filtered horizontally once, into a ring that holds one row per tap.
"""

import numpy as np

from sinclair_engine.arrays import Singles
from sinclair_engine.resample.loops.jit import step
from sinclair_engine.resample.loops.ringing import limited
from sinclair_engine.resample.loops.row_io import (
    Input,
    Output,
    Taps,
    read_rows,
    rounding_bias,
    write_row,
)


def resample(source: Input, down: Taps, across: Taps, output: Output) -> None:
    channels = source.channels
    columns = across.first[-1] + across.length - across.first[0]
    samples = across.first.size * channels
    line = np.empty(columns * channels, np.float32)
    # Each row is kept twice, so that any output's taps lie one after the other.
    ring = np.empty(2 * down.length * samples, np.float32)
    total = np.empty(samples, np.float32)

    filtered = down.first[0]
    for y in range(down.first.size):
        first = down.first[y]
        for row in range(max(filtered, first), first + down.length):
            read_rows(source, row, 1, across.first[0], columns, line, 0)
            _across(line, across, channels, total)
            for slot in range(row % down.length, 2 * down.length, down.length):
                for x in range(samples):
                    ring[np.uint64(slot * samples + x)] = total[x]
        filtered = first + down.length
        at = first % down.length * samples
        total[:] = 0
        for tap in range(down.length):
            weight, values = down.weights[y * down.length + tap], ring[at + tap * samples :]
            for x in range(samples):
                total[x] += weight * values[x]
        if down.core_first:
            for x in range(samples):
                total[x] = limited(total[x], ring, at + x, samples, down.core_first, down.core_last)
        total += np.float32(rounding_bias(output))
        write_row(total, samples, output, y * samples)


@step
def _across(line: Singles, taps: Taps, channels: int, out: Singles) -> None:
    first, weights, length = taps.first, taps.weights, taps.length
    for x in range(first.size):
        for channel in range(channels):
            at, total = (first[x] - first[0]) * channels + channel, np.float32(0)
            for tap in range(length):
                total += weights[np.uint64(x * length + tap)] * line[np.uint64(at + tap * channels)]
            if taps.core_first:
                total = limited(total, line, at, channels, taps.core_first, taps.core_last)
            out[np.uint64(x * channels + channel)] = total
