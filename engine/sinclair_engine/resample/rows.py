"""The two ends of both resamplers: source rows in, through the tone, and output rows out."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from sinclair_engine.arrays import Bytes, Indices, Singles
from sinclair_engine.resample.jit import inlined, read_only, step

SAMPLE_TYPES = tuple(map(np.dtype, (np.uint8, np.int16, np.uint16, np.float32)))
"""What the loops read directly. `Source.kind` is an index into this."""


class Source(NamedTuple):
    """A frame as raw bytes, so that one compiled loop serves every sample type."""

    raw: Bytes
    kind: int
    pitch: int  # samples in a row
    channels: int
    line: Singles  # the five numbers of a `Line`; with a table, only the origin counts
    table: Singles  # empty when the line applies


class Taps(NamedTuple):
    first: Indices
    weights: Singles  # flat
    length: int  # taps for each output


class Target(NamedTuple):
    """Flat output: `floats` unless it is empty, else `levels`, through `table` if there is one."""

    levels: Bytes
    floats: Singles
    table: Bytes


def signature() -> Any:
    """The type of both resamplers: (source, vertical taps, horizontal taps, target)."""
    whole, singles, octets = types.int64, read_only(types.float32), read_only(types.uint8)
    taps = types.NamedTuple([read_only(whole), singles, whole], Taps)
    return types.void(
        types.NamedTuple([octets, whole, whole, whole, singles, singles], Source),
        taps,
        taps,
        types.NamedTuple([types.uint8[::1], types.float32[::1], octets], Target),
    )


@step
def read_rows(
    source: Source, row: int, rows: int, left: int, count: int, out: Singles, pitch: int
) -> None:
    """Writes `count` toned samples from each of `rows` rows into `out`, `pitch` apart."""
    at = row * source.pitch + left
    if source.kind == 0:
        _tone(source.raw, source, at, rows, count, out, pitch)
    elif source.kind == 1:
        _tone(source.raw.view(np.int16), source, at, rows, count, out, pitch)
    elif source.kind == 2:
        _tone(source.raw.view(np.uint16), source, at, rows, count, out, pitch)
    else:
        _tone(source.raw.view(np.float32), source, at, rows, count, out, pitch)


@inlined
def _tone(
    samples: Any, source: Source, at: int, rows: int, count: int, out: Singles, pitch: int
) -> None:
    # Unsigned indices spare the test for negative ones, which would keep LLVM from vectorising.
    line, table = source.line, source.table
    origin, gain, bias, low, high = line[0], line[1], line[2], line[3], line[4]
    first, last = int(origin), table.size - 1
    for row in range(rows):
        start, to = at + row * source.pitch, row * pitch
        if table.size:
            for x in range(count):
                entry = min(max(int(samples[np.uint64(start + x)]) - first, 0), last)
                out[np.uint64(to + x)] = table[np.uint64(entry)]
        else:
            for x in range(count):
                value = (np.float32(samples[np.uint64(start + x)]) - origin) * gain + bias
                value = value if value > low else low
                out[np.uint64(to + x)] = value if value < high else high


@inlined
def write_row(values: Singles, count: int, target: Target, at: int) -> None:
    """Stores `count` finished values. Here is the one rounding."""
    levels, floats, table = target
    if floats.size:
        for x in range(count):
            floats[np.uint64(at + x)] = values[np.uint64(x)]
    elif table.size:
        for x in range(count):
            levels[np.uint64(at + x)] = table[
                np.uint64(_round(values[np.uint64(x)], table.size - 1))
            ]
    else:
        for x in range(count):
            levels[np.uint64(at + x)] = _round(values[np.uint64(x)], 255)


@inlined
def _round(value: np.float32, top: int) -> np.int32:
    value = value if value > np.float32(0) else np.float32(0)
    value = value if value < np.float32(top) else np.float32(top)
    return np.int32(value + np.float32(0.5))
