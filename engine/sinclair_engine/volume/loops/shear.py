"""The loop that projects a thick slab from any side, by shear-warp. This is the shear.

The volume is taken in sheets across the voxel axis that is nearest to the line of sight. The rays
cross each sheet on a grid that is parallel to its voxels, so a whole line of samples has the same
weights. The taps then come apart into three passes over runs of neighbouring floats: across the
sheets, across a sheet's lines, and along a line. A line has two rays to each voxel.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import types

from sinclair_engine.arrays import Doubles, Indices, Singles
from sinclair_engine.resample.loops import simd
from sinclair_engine.resample.loops.jit import compile_loop, inlined, read_only, step
from sinclair_engine.volume.loops.band import BAND, Band, Line, add_line, padded
from sinclair_engine.volume.loops.layout import COLUMNS, DEPTH, MARGIN, SPARE, Rays
from sinclair_engine.volume.loops.taps import (
    CUBIC,
    MINIMUM,
    SPANS,
    VOXELS,
    Cubic,
    Spans,
    Voxels,
    Weights,
    as_single,
    mix_or_nearest,
    span_at,
    span_weights,
    within,
)

_ONE = np.float32(1)
Loop = Callable[[Voxels, Spans, Spans, Cubic, Rays, Doubles, Doubles, int, Band], None]


@cache
def shear_loop() -> Loop:
    rays = types.NamedTuple([types.int64] * 2 + [types.float64] * (len(Rays._fields) - 2), Rays)
    doubles = read_only(types.float64)
    arguments = VOXELS, SPANS, SPANS, CUBIC, rays, doubles, doubles, types.int64, BAND
    return compile_loop(_project, types.void(*arguments))


def _project(
    voxels: Voxels,
    of_sheets: Spans,
    of_lines: Spans,
    cubic: Cubic,
    rays: Rays,
    sheets: Doubles,
    widths: Doubles,
    mode: int,
    band: Band,
) -> None:
    """Adds a few ascending sheets, of which each stands for its width, to the band."""
    edges, pitch, ends = of_lines.edges, rays.length + 2 * MARGIN + SPARE, (sheets[0], sheets[-1])
    firsts, weights = np.empty(sheets.size, np.int64), np.empty(4 * sheets.size, np.float32)
    span = 0
    for n in range(sheets.size):
        span, w = span_at(sheets[n], span, of_sheets, cubic)
        firsts[n] = 4 * span
        for tap in range(4):
            weights[4 * n + tap] = w[tap]
    first = of_sheets.slices[firsts[0]]
    count = of_sheets.slices[firsts[-1] + 3] + 1 - first
    # The voxels' lines, then a ring of the last four lines of each sheet, then the line being added
    rings, mixed = count * pitch, (count + 4 * sheets.size) * pitch
    floats, runs = np.zeros(mixed + pitch, np.float32), np.empty(pitch, np.int64)
    gate = np.full(3 * pitch, np.nan, np.float32)
    for x in range(pitch):
        gate[pitch + x] = 0
    sign, held = -_ONE if mode == MINIMUM else _ONE, -MARGIN - 1
    for span in range(edges.size - 1):
        low, high = max(edges[span], rays.first_line), min(edges[span + 1], rays.last_line)
        top, bottom = _rows(rays, band, low, high, ends)
        if top >= bottom or np.isnan(of_lines.terms[4 * span]):
            continue
        # A line stays in its ring for up to four spans.
        lines, served = of_lines.slices[4 * span :], (low, edges[min(span + 4, edges.size - 1)])
        for line in range(max(held + 1, lines[0]), lines[3] + 1):
            held, (start, stop) = line, _reached(rays, band, served, ends)
            if start < stop:
                _load(voxels, rays.sight, first, count, line, start, stop, sign, runs, floats)
            for n in range(sheets.size if start < stop else 0):
                start, stop = _reached(rays, band, served, (sheets[n], sheets[n]))
                w = weights[4 * n], weights[4 * n + 1], weights[4 * n + 2], weights[4 * n + 3]
                taps = _four(of_sheets.slices[firsts[n] :], -first, -1, start, pitch)
                ring = rings + (4 * n + (line & 3)) * pitch + start
                _mix(floats, taps, w, cubic, ring, stop - start)
        for n in range(sheets.size):
            top, bottom = _rows(rays, band, low, high, (sheets[n], sheets[n]))
            for row in range(top, bottom):
                at = rays.row_origin + rays.row_shear * sheets[n] + row * rays.row_pitch
                start, stop = _reached(rays, band, (at, at), (sheets[n], sheets[n]))
                if start < stop:
                    t = np.float32((at - edges[span]) / (edges[span + 1] - edges[span]))
                    taps = _four(lines, 0, 3, rings + 4 * n * pitch + start, pitch)
                    w = span_weights(t, span, of_lines, cubic)
                    _mix(floats, taps, w, cubic, mixed, stop - start)
                    crossed = Line(row, at, sheets[n], widths[n], start, stop)
                    add_line(floats[mixed:], gate, crossed, cubic, rays, mode, band)


@inlined
def _rows(
    rays: Rays, band: Band, low: float, high: float, sheets: tuple[float, float]
) -> tuple[int, int]:
    """Those that cross any of these sheets from `low` up to `high`."""
    one, other = rays.row_shear * sheets[0], rays.row_shear * sheets[1]
    top = np.ceil((low - rays.row_origin - max(one, other)) / rays.row_pitch)
    bottom = np.ceil((high - rays.row_origin - min(one, other)) / rays.row_pitch)
    return max(int(top), band.top), min(int(bottom), band.bottom)


@inlined
def _reached(
    rays: Rays, band: Band, lines: tuple[float, float], sheets: tuple[float, float]
) -> tuple[int, int]:
    """The voxels that the band takes from such lines of such sheets, counted from the margin."""
    one = (int(np.floor(2 * (rays.origin + rays.shear * sheets[0]))) + 1) >> 1
    other = (int(np.floor(2 * (rays.origin + rays.shear * sheets[1]))) + 1) >> 1
    start = max(min(one, other) + band.left, -1)
    stop = min(max(one, other) + band.left + band.pairs - 1, rays.length)
    ends = rays.per_line * (lines[0] + lines[1]) + rays.per_sheet * (sheets[0] + sheets[1])
    spread = abs(rays.per_line) * (lines[1] - lines[0]) + abs(rays.per_voxel)
    spread += abs(rays.per_sheet) * (sheets[1] - sheets[0])
    distance, reach = rays.distance + (ends + rays.per_voxel) / 2, rays.reach + spread / 2
    start, stop = within(distance, rays.per_voxel, -reach, reach, start, stop)
    return (start + MARGIN - 1, stop + MARGIN + 2) if start < stop else (0, 0)


@step
def _load(
    voxels: Voxels,
    sight: int,
    first: int,
    count: int,
    line: int,
    start: int,
    stop: int,
    sign: Any,
    runs: Indices,
    floats: Singles,
) -> None:
    """One line of each of `count` sheets of voxels, in modality values."""
    pitch, length, stride = runs.size, stop - start, voxels.row_pitch
    for n in range(count):
        index, row = (first + n, line) if sight == DEPTH else (line, first + n)
        slope, intercept = sign * voxels.rescales[2 * index], sign * voxels.rescales[2 * index + 1]
        to = n * pitch + start
        if sight == COLUMNS:  # the lines run down the slice, and four are gathered at once
            gathered = min(n & -4, count - 4)
            at = index * voxels.slice_pitch + start * stride + first + gathered + MARGIN
            for x in range(0 if n & 3 else length):
                runs[np.uint64(x)] = simd.four_words(voxels.values, at + x * stride)
                if not n or n + 4 >= count:
                    simd.prefetch(voxels.values, at + x * stride + voxels.slice_pitch)
            for x in range(length):
                voxel = np.int16(runs[np.uint64(x)] >> 16 * (n - gathered))
                floats[np.uint64(to + x)] = as_single(voxel) * slope + intercept
        else:
            at = index * voxels.slice_pitch + (row + MARGIN) * stride + start
            for x in range(length):
                voxel = voxels.values[np.uint64(at + x)]
                floats[np.uint64(to + x)] = as_single(voxel) * slope + intercept


@inlined
def _four(lines: Indices, plus: int, mask: int, at: int, pitch: int) -> tuple[int, int, int, int]:
    """Where four lines lie from `at`. A mask of 3 wraps them round a ring."""
    return (
        at + ((lines[0] + plus) & mask) * pitch,
        at + ((lines[1] + plus) & mask) * pitch,
        at + ((lines[2] + plus) & mask) * pitch,
        at + ((lines[3] + plus) & mask) * pitch,
    )


@step
def _mix(
    floats: Singles, taps: tuple[int, int, int, int], w: Weights, cubic: Cubic, to: int, count: int
) -> None:
    for x in range(padded(count)):
        floats[np.uint64(to + x)] = mix_or_nearest(
            floats[np.uint64(taps[0] + x)],
            floats[np.uint64(taps[1] + x)],
            floats[np.uint64(taps[2] + x)],
            floats[np.uint64(taps[3] + x)],
            w,
            cubic.allowance,
        )
