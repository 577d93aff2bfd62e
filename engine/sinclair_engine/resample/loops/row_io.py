"""The two ends of both resamplers: source rows in, through the input LUT, and output rows out."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from sinclair_engine.arrays import Bytes, Indices, Singles
from sinclair_engine.resample.loops.jit import inlined, read_only, step

SAMPLE_TYPES = tuple(map(np.dtype, (np.uint8, np.int16, np.uint16, np.float32)))
"""What the loops read directly. `Input.sample_type` is an index into this."""


class Input(NamedTuple):
    """A frame as raw bytes, so that one compiled loop serves every sample type."""

    raw: Bytes
    sample_type: int
    rows: int
    columns: int
    channels: int
    line: Singles  # the five numbers of a `Line`; with a table, only the origin counts
    table: Singles  # empty when the line applies


class Taps(NamedTuple):
    first: Indices
    weights: Singles  # flat
    length: int  # taps for each output
    enlarges: bool
    core_first: int  # the core of the ringing limit; 0 for no limit
    core_last: int


class Output(NamedTuple):
    """Flat output: `floats` unless it is empty, else `levels`, through `table` if there is one."""

    levels: Bytes
    floats: Singles
    table: Bytes


_WHOLE, _SINGLES, _BYTES = types.int64, read_only(types.float32), read_only(types.uint8)
INPUT = types.NamedTuple([_BYTES, _WHOLE, _WHOLE, _WHOLE, _WHOLE, _SINGLES, _SINGLES], Input)
TAPS = types.NamedTuple([read_only(_WHOLE), _SINGLES, _WHOLE, types.bool_, _WHOLE, _WHOLE], Taps)
OUTPUT = types.NamedTuple([types.uint8[::1], types.float32[::1], _BYTES], Output)


@step
def read_rows(
    source: Input, row: int, rows: int, left: int, count: int, out: Singles, pitch: int
) -> None:
    """Writes `count` mapped pixels from each of `rows` rows into `out`, `pitch` apart.

    Beyond the frame it reads the mirror image.
    """
    if source.sample_type == 0:
        _read(source.raw, source, row, rows, left, count, out, pitch)
    elif source.sample_type == 1:
        _read(source.raw.view(np.int16), source, row, rows, left, count, out, pitch)
    elif source.sample_type == 2:
        _read(source.raw.view(np.uint16), source, row, rows, left, count, out, pitch)
    else:
        _read(source.raw.view(np.float32), source, row, rows, left, count, out, pitch)


@inlined
def _read(
    samples: Any,
    source: Input,
    row: int,
    rows: int,
    left: int,
    count: int,
    out: Singles,
    pitch: int,
) -> None:
    columns, channels = source.columns, source.channels
    for number in range(rows):
        start, x = _mirrored(row + number, source.rows) * columns, left
        while x < left + count:
            run = min(left + count, columns) - x if 0 <= x < columns else 1
            at = (start + _mirrored(x, columns)) * channels
            to = number * pitch + (x - left) * channels
            _apply_lut(samples, at, run * channels, source, out, to)
            x += run


@inlined
def _mirrored(index: int, size: int) -> int:
    if not -size <= index < 2 * size:
        index %= 2 * size
    return max(-1 - index, min(index, 2 * size - 1 - index))


@inlined
def _apply_lut(samples: Any, at: int, count: int, source: Input, out: Singles, to: int) -> None:
    # Unsigned indices spare the test for negative ones, which would keep LLVM from vectorising.
    line, table = source.line, source.table
    origin, gain, bias, low, high = line[0], line[1], line[2], line[3], line[4]
    if table.size:
        first, last = int(origin), table.size - 1
        for x in range(count):
            entry = min(max(int(samples[np.uint64(at + x)]) - first, 0), last)
            out[np.uint64(to + x)] = table[np.uint64(entry)]
    else:
        for x in range(count):
            value = (np.float32(samples[np.uint64(at + x)]) - origin) * gain + bias
            value = value if value > low else low
            out[np.uint64(to + x)] = value if value < high else high


@inlined
def rounding_bias(output: Output) -> float:
    """What a loop adds to its results. Dropping the fraction is then the one rounding."""
    return 0.0 if output.floats.size else 0.5


@inlined
def write_row(values: Singles, count: int, output: Output, at: int) -> None:
    """Stores `count` finished values, to which `rounding_bias` has been added."""
    levels, floats, table = output
    if floats.size:
        for x in range(count):
            floats[np.uint64(at + x)] = values[np.uint64(x)]
    elif table.size:
        for x in range(count):
            levels[np.uint64(at + x)] = table[
                np.uint64(_whole(values[np.uint64(x)], table.size - 1))
            ]
    else:
        for x in range(count):
            levels[np.uint64(at + x)] = _whole(values[np.uint64(x)], 255)


@inlined
def _whole(value: np.float32, top: int) -> np.int32:
    value = value if value > np.float32(0) else np.float32(0)
    value = value if value < np.float32(top) else np.float32(top)
    return np.int32(value)
