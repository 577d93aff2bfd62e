"""The resampler in plain loops, for processors without AVX2.

Each source row is toned and filtered horizontally once, into a ring that holds one row per tap.
"""

import numpy as np

from sinclair_engine.arrays import Singles
from sinclair_engine.resample.jit import step
from sinclair_engine.resample.rows import Source, Taps, Target, read_rows, write_row


def resample(source: Source, down: Taps, across: Taps, target: Target) -> None:
    channels = source.channels
    left = across.first[0] * channels
    count = (across.first[-1] + across.length) * channels - left
    samples = across.first.size * channels
    line = np.empty(count, np.float32)
    ring = np.empty((down.length, samples), np.float32)
    total = np.empty(samples, np.float32)

    filtered = 0
    for y in range(down.first.size):
        first = down.first[y]
        for row in range(max(filtered, first), first + down.length):
            read_rows(source, row, 1, left, count, line, count)
            _across(line, across, channels, ring[row % down.length])
        filtered = first + down.length
        total[:] = 0
        for tap in range(down.length):
            weight, values = down.weights[y * down.length + tap], ring[(first + tap) % down.length]
            for x in range(samples):
                total[x] += weight * values[x]
        write_row(total, samples, target, y * samples)


@step
def _across(line: Singles, taps: Taps, channels: int, out: Singles) -> None:
    first, weights, length = taps
    for x in range(first.size):
        for channel in range(channels):
            at, total = (first[x] - first[0]) * channels + channel, np.float32(0)
            for tap in range(length):
                total += weights[np.uint64(x * length + tap)] * line[np.uint64(at + tap * channels)]
            out[np.uint64(x * channels + channel)] = total
