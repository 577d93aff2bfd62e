"""The loop for any plane: 4 x 4 x 4 taps for each sample.

It takes a plane in blocks. It first copies each sample's sixteen runs of four voxels side by side,
so that their cache misses overlap, and so that all the arithmetic can then run on vectors.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types

from sinclair_engine.arrays import Doubles, Indices, Singles
from sinclair_engine.resample.loops import simd
from sinclair_engine.resample.loops.jit import compile_loop, inlined, read_only, step
from sinclair_engine.resample.loops.vertical_pass import scratch
from sinclair_engine.volume.loops.layout import MARGIN
from sinclair_engine.volume.loops.taps import (
    CUBIC,
    RUN_UNIT,
    SPANS,
    VOXELS,
    Cubic,
    Spans,
    Voxels,
    Weights,
    as_single,
    even_weights,
    join,
    mix,
    mix_run,
    weights,
    within,
)

_BLOCK, _BAND = 64, 8  # the width and height of a tile, whose voxels stay in cache through a slab
_PITCH = _BLOCK + 16  # not a power of two, whose rows would share cache sets
_ACROSS, _DOWN, _DEEP, _TERMS, _RESCALES, _ROWS = 0, 1, 2, 3, 7, 15  # the rows of a block's floats
# The rows behind its runs: each tap's corner, how far that is past the first's, and the kind
_CORNERS, _ONWARD, _KINDS = 16, 20, 24


class Lattice(NamedTuple):
    """Sample (x, y) of plane p is at origin + x * right + y * down + planes[p] * away."""

    vectors: Doubles  # those four in rows, in voxel coordinates
    planes: Doubles
    columns: int  # the volume's
    rows: int
    top: int  # the y of the first row that is cut


Loop = Callable[[Voxels, Spans, Cubic, Lattice, int, Singles, Singles], None]


@cache
def oblique_loop() -> Loop:
    fields = [read_only(types.float64, 2), read_only(types.float64), *[types.int64] * 3]
    lattice, out = types.NamedTuple(fields, Lattice), types.float32[:, ::1]
    return compile_loop(_cut, types.void(VOXELS, SPANS, CUBIC, lattice, types.int64, out, out))


def _cut(
    voxels: Voxels,
    spans: Spans,
    cubic: Cubic,
    lattice: Lattice,
    mode: int,
    out: Singles,
    counts: Singles,
) -> None:
    (height, width), vectors = out.shape, lattice.vectors
    flat, flat_counts = out.reshape(-1), counts.reshape(-1)
    runs, floats = scratch(2 * (_KINDS + 1) * _PITCH).view(np.int64), scratch(_ROWS * _PITCH)
    values, inverses = scratch(_BLOCK), np.empty(spans.edges.size - 1)
    for span in range(inverses.size):
        inverses[span] = 1 / (spans.edges[span + 1] - spans.edges[span])
    pairs, span = runs.view(np.int32), 0
    for x in range(_BLOCK):
        runs[_KINDS * _PITCH + x] = -1
    pace, bottom = (vectors[1, 0], vectors[1, 1], vectors[1, 2]), lattice.top + height
    for top in range(lattice.top, bottom, _BAND):
        for left in range(0, width, _BLOCK):
            for plane in lattice.planes:
                for y in range(top, min(top + _BAND, bottom)):
                    u = vectors[0, 0] + y * vectors[2, 0] + plane * vectors[3, 0]
                    v = vectors[0, 1] + y * vectors[2, 1] + plane * vectors[3, 1]
                    z = vectors[0, 2] + y * vectors[2, 2] + plane * vectors[3, 2]
                    start, stop = left, min(left + _BLOCK, width)
                    start, stop = within(u, pace[0], -0.5, lattice.columns - 0.5, start, stop)
                    start, stop = within(v, pace[1], -0.5, lattice.rows - 0.5, start, stop)
                    start, stop = within(z, pace[2], spans.edges[0], spans.edges[-1], start, stop)
                    count = stop - start
                    if count:
                        at = u + start * pace[0], v + start * pace[1], z + start * pace[2]
                        span = _gather(voxels, spans, inverses, at, pace, span, count, runs, floats)
                        if _weigh(pairs, floats, cubic, values):
                            _fill_from_nearest(runs, floats, count, values)
                        to = (y - lattice.top) * width + start
                        join(values, count, mode, flat, flat_counts, to)


@step
def _gather(
    voxels: Voxels,
    spans: Spans,
    inverses: Doubles,
    at: tuple[float, float, float],
    pace: tuple[float, float, float],
    span: int,
    count: int,
    runs: Indices,
    floats: Singles,
) -> int:
    """Gives the last sample's span, near which the next will be."""
    edges, last, pitch = spans.edges, inverses.size - 1, voxels.row_pitch
    for x in range(count):
        z = at[2] + x * pace[2]
        while z >= edges[np.uint64(span + 1)] and span < last:
            span += 1
        while z < edges[np.uint64(span)] and span > 0:
            span -= 1
        entry = np.uint64(span)
        floats[np.uint64(_DEEP * _PITCH + x)] = (z - edges[entry]) * inverses[entry]
        runs[np.uint64(_CORNERS * _PITCH + x)] = spans.slices[np.uint64(4 * span)]
        if _of(runs, _KINDS, x) != spans.kinds[entry]:  # in an even volume, nearly never
            _change_kind(voxels, spans, span, x, runs, floats)
    for x in range(count):
        u, v = at[0] + MARGIN + x * pace[0], at[1] + MARGIN + x * pace[1]
        column, row = np.int32(u), np.int32(v)
        floats[np.uint64(_ACROSS * _PITCH + x)] = u - column
        floats[np.uint64(_DOWN * _PITCH + x)] = v - row
        corner = _of(runs, _CORNERS, x) * voxels.slice_pitch + (row - 1) * pitch + column - 1
        for tap in range(4):
            runs[np.uint64((_CORNERS + tap) * _PITCH + x)] = corner + _of(runs, _ONWARD + tap, x)
    for tap in range(4):
        for x in range(0, count, simd.RUNS):
            for line in range(4):
                corners, to = (_CORNERS + tap) * _PITCH + x, (4 * tap + line) * _PITCH + x
                simd.copy_runs(voxels.values, runs, corners, line * pitch, to)
    return span


@inlined
def _change_kind(
    voxels: Voxels, spans: Spans, span: int, x: int, runs: Indices, floats: Singles
) -> None:
    runs[np.uint64(_KINDS * _PITCH + x)] = spans.kinds[np.uint64(span)]
    for tap in range(4):
        index = np.uint64(4 * span + tap)
        onward = spans.slices[index] - spans.slices[np.uint64(4 * span)]
        runs[np.uint64((_ONWARD + tap) * _PITCH + x)] = onward * voxels.slice_pitch
        floats[np.uint64((_TERMS + tap) * _PITCH + x)] = spans.terms[index]
        for part in range(2):
            to = np.uint64((_RESCALES + 2 * tap + part) * _PITCH + x)
            floats[to] = voxels.rescales[np.uint64(2 * spans.slices[index] + part)]


@step
def _weigh(pairs: Any, floats: Singles, cubic: Cubic, values: Singles) -> bool:
    """Says whether any sample is left without a value."""
    missing = False
    for x in range(_BLOCK):
        across = even_weights(_of(floats, _ACROSS, x), cubic)
        down = even_weights(_of(floats, _DOWN, x), cubic)
        deep = weights(
            _of(floats, _DEEP, x),
            cubic.picks,
            _of(floats, _TERMS, x),
            _of(floats, _TERMS + 1, x),
            _of(floats, _TERMS + 2, x),
            _of(floats, _TERMS + 3, x),
        )
        value = values[np.uint64(x)] = mix(
            _in_slice(pairs, floats, 0, x, across, down, cubic),
            _in_slice(pairs, floats, 1, x, across, down, cubic),
            _in_slice(pairs, floats, 2, x, across, down, cubic),
            _in_slice(pairs, floats, 3, x, across, down, cubic),
            deep,
            cubic.allowance,
        )
        missing |= value != value
    return missing


@inlined
def _in_slice(
    pairs: Any, floats: Singles, tap: int, x: int, across: Weights, down: Weights, cubic: Cubic
) -> Any:
    value = mix(
        mix_run(pairs, (4 * tap) * _PITCH + x, across, cubic.allowance),
        mix_run(pairs, (4 * tap + 1) * _PITCH + x, across, cubic.allowance),
        mix_run(pairs, (4 * tap + 2) * _PITCH + x, across, cubic.allowance),
        mix_run(pairs, (4 * tap + 3) * _PITCH + x, across, cubic.allowance),
        down,
        cubic.allowance,
    )
    return _rescaled(value * RUN_UNIT, floats, tap, x)


@step
def _fill_from_nearest(runs: Indices, floats: Singles, count: int, values: Singles) -> None:
    """Beside padding, a sample is its nearest voxel. In a gap it stays NaN."""
    for x in range(count):
        deep, down = _of(floats, _DEEP, x) >= 0.5, _of(floats, _DOWN, x) >= 0.5
        # The two middle lines of the two middle taps
        a, b, c, d = _of(runs, 5, x), _of(runs, 6, x), _of(runs, 9, x), _of(runs, 10, x)
        run = (d if down else c) if deep else (b if down else a)
        voxel = as_single(np.int16(run >> (32 if _of(floats, _ACROSS, x) >= 0.5 else 16)))
        before, after = _rescaled(voxel, floats, 1, x), _rescaled(voxel, floats, 2, x)
        value, term = values[np.uint64(x)], _of(floats, _TERMS, x)
        stands = (value == value) | (term != term)
        values[np.uint64(x)] = value if stands else after if deep else before


@inlined
def _rescaled(value: Any, floats: Singles, tap: int, x: int) -> Any:
    return value * _of(floats, _RESCALES + 2 * tap, x) + _of(floats, _RESCALES + 2 * tap + 1, x)


@inlined
def _of(block: Any, row: int, x: int) -> Any:
    return block[np.uint64(row * _PITCH + x)]
