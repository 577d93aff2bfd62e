"""The loop for planes that lie along a volume's axes, where the taps come apart.

Such a plane is first cut from the stored voxels, with four taps along the line of sight, as a sheet
of lines. If those lines are of different slices, four of them are then mixed for each row.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types

from sinclair_engine.arrays import Doubles, Indices, Singles
from sinclair_engine.resample.loops import simd
from sinclair_engine.resample.loops.jit import compile_loop, inlined, read_only, step
from sinclair_engine.volume.loops.layout import COLUMNS, DEPTH, MARGIN, ROWS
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
    mix_or_nearest,
    mix_run,
    span_at,
)

PLANES = 32  # so many neighbouring columns share a cache line


class Sheets(NamedTuple):
    sight: int  # the axis that the camera looks along
    planes: Doubles  # their coordinates on it, all within the volume
    rows: Doubles  # each row's depth; or, looking along the depth, its row
    left: int  # the first sample's column; or, looking along the rows, its row


Loop = Callable[[Voxels, Spans, Cubic, Sheets, int, Singles, Singles], None]


@cache
def aligned_loop() -> Loop:
    doubles, out = read_only(types.float64), types.float32[:, ::1]
    sheets = types.NamedTuple([types.int64, doubles, doubles, types.int64], Sheets)
    return compile_loop(_cut, types.void(VOXELS, SPANS, CUBIC, sheets, types.int64, out, out))


def _cut(
    voxels: Voxels,
    spans: Spans,
    cubic: Cubic,
    sheets: Sheets,
    mode: int,
    out: Singles,
    counts: Singles,
) -> None:
    (height, width), most = out.shape, min(sheets.planes.size, PLANES)
    flat, flat_counts, values = out.reshape(-1), counts.reshape(-1), np.empty(width, np.float32)
    if sheets.sight == DEPTH:
        for depth in sheets.planes:
            span, w = span_at(depth, 0, spans, cubic)
            for y in range(0 if np.isnan(w[0]) else height):
                at = (int(sheets.rows[y]) + MARGIN) * voxels.row_pitch + sheets.left + MARGIN
                _mix_runs(voxels, spans.slices[4 * span :], at, 0, w, cubic, values)
                join(values, width, mode, flat, flat_counts, y * width)
        return
    lines, runs = np.empty(4 * most * width, np.float32), np.empty(most * width, np.int64)
    held, four = np.empty(4, np.int64), np.empty(4, np.int64)
    for first in range(0, sheets.planes.size, most):
        planes, span = sheets.planes[first : first + most], 0
        held[:] = -1
        for y in range(height):
            span, w = span_at(sheets.rows[y], span, spans, cubic)
            if np.isnan(w[0]) or not spans.edges[0] <= sheets.rows[y] <= spans.edges[-1]:
                continue
            for index in spans.slices[4 * span : 4 * span + 4]:
                if held[index & 3] != index:  # the last four slices' lines are kept in a ring
                    held[index & 3], four[:] = index, index
                    ring = lines[(index & 3) * most * width :]
                    _cut_lines(voxels, four, cubic, sheets, planes, width, runs, ring)
            for plane in range(planes.size):
                _mix_lines(
                    lines[plane * width :], most * width, spans.slices[4 * span :], w, cubic, values
                )
                join(values, width, mode, flat, flat_counts, y * width)


@step
def _cut_lines(
    voxels: Voxels,
    four: Indices,
    cubic: Cubic,
    sheets: Sheets,
    planes: Doubles,
    width: int,
    runs: Indices,
    lines: Singles,
) -> None:
    """Each plane's line in one slice, whose index fills `four`."""
    index, pitch, pairs = four[0], voxels.row_pitch, runs.view(np.int32)
    if sheets.sight == COLUMNS:
        start = index * voxels.slice_pitch + (sheets.left + MARGIN) * pitch - 1
        for plane in range(planes.size):
            at = start + int(planes[plane] + MARGIN)
            for x in range(width):
                runs[np.uint64(plane * width + x)] = simd.four_words(voxels.values, at + x * pitch)
    slope, intercept = voxels.rescales[2 * index], voxels.rescales[2 * index + 1]
    for plane in range(planes.size):
        whole, line = int(planes[plane] + MARGIN), lines[plane * width : (plane + 1) * width]
        w = even_weights(np.float32(planes[plane] + MARGIN - whole), cubic)
        if sheets.sight == ROWS:
            _mix_runs(
                voxels, four, (whole - 1) * pitch + sheets.left + MARGIN, pitch, w, cubic, line
            )
        else:
            for x in range(width):
                four_voxels = runs[np.uint64(plane * width + x)]
                value = mix_run(pairs, plane * width + x, w, cubic.allowance) * RUN_UNIT
                nearest = as_single(np.int16(four_voxels >> (16 if w[1] > w[2] else 32)))
                line[np.uint64(x)] = (value if value == value else nearest) * slope + intercept


@step
def _mix_runs(
    voxels: Voxels, slices: Indices, at: int, pitch: int, w: Weights, cubic: Cubic, out: Singles
) -> None:
    """Tap n is the run of voxels from `at + n * pitch` in the nth of `slices`."""
    a, b = _run(voxels, slices[0], at), _run(voxels, slices[1], at + pitch)
    c, d = _run(voxels, slices[2], at + 2 * pitch), _run(voxels, slices[3], at + 3 * pitch)
    for x in range(out.size):
        out[np.uint64(x)] = mix_or_nearest(
            _value(voxels, a, x),
            _value(voxels, b, x),
            _value(voxels, c, x),
            _value(voxels, d, x),
            w,
            cubic.allowance,
        )


@inlined
def _run(voxels: Voxels, index: int, at: int) -> tuple[int, Any, Any]:
    start = index * voxels.slice_pitch + at
    return start, voxels.rescales[2 * index], voxels.rescales[2 * index + 1]


@inlined
def _value(voxels: Voxels, run: tuple[int, Any, Any], x: int) -> Any:
    return as_single(voxels.values[np.uint64(run[0] + x)]) * run[1] + run[2]


@step
def _mix_lines(
    ring: Singles, pitch: int, slices: Indices, w: Weights, cubic: Cubic, out: Singles
) -> None:
    a, b = (slices[0] & 3) * pitch, (slices[1] & 3) * pitch
    c, d = (slices[2] & 3) * pitch, (slices[3] & 3) * pitch
    for x in range(out.size):
        out[np.uint64(x)] = mix_or_nearest(
            ring[np.uint64(a + x)],
            ring[np.uint64(b + x)],
            ring[np.uint64(c + x)],
            ring[np.uint64(d + x)],
            w,
            cubic.allowance,
        )
