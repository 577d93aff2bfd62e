"""The rays of a shear-warp, and how a line of voxels is added to a row of them."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from sinclair_engine.arrays import Singles
from sinclair_engine.resample.loops.jit import inlined, step
from sinclair_engine.volume.loops.layout import MARGIN, SPARE, Rays
from sinclair_engine.volume.loops.taps import SUM, Cubic, Weights, even_weights, mix, within

_ZERO, _HALF = np.float32(0), np.float32(0.5)
_Taps = tuple[Weights, int, int, int]  # with the nearest of them, and two places in the gate


class Band(NamedTuple):
    """Some rows of rays. Each has its even rays and then its odd ones, with spare room after both.

    For a minimum, the values are the maximum of the negated voxels.
    """

    values: Singles  # flat
    lengths: Singles  # for a sum, how far each ray has run through voxels that have a value
    left: int  # the first pair of rays
    pairs: int
    top: int
    bottom: int


BAND = types.NamedTuple([types.float32[::1]] * 2 + [types.int64] * 4, Band)


class Line(NamedTuple):
    """Where a row of rays crosses a sheet."""

    row: int
    across: float  # its coordinate across the sheet's lines
    sheet: float
    width: float  # the sheet's
    start: int  # the voxels that are held of it, counted from the margin
    stop: int


@inlined
def place_of(band: Band, row: int, ray: int) -> int:
    """`ray` is counted from the band's first."""
    return (2 * (row - band.top) + (ray & 1)) * (band.pairs + SPARE) + (ray >> 1)


@inlined
def padded(count: int) -> int:
    return (count + SPARE - 1) & -SPARE


@step
def add_line(
    voxels: Singles, gate: Singles, line: Line, cubic: Cubic, rays: Rays, mode: int, band: Band
) -> None:
    """Two samples follow each voxel, and share its four taps.

    `gate` is NaN, zero and NaN in thirds. Adding it drops the samples before and after those that
    count, more quickly than a comparison would.
    """
    voxel, count = line.start + 1 - MARGIN, line.stop - line.start - 3
    halves = 2 * (rays.origin + rays.shear * line.sheet)
    t, ray = (halves - np.floor(halves)) / 2, 2 * (voxel - band.left) - int(np.floor(halves))
    to, next_to = place_of(band, line.row, ray), place_of(band, line.row, ray + 1)
    distance = rays.distance + rays.per_sheet * line.sheet + rays.per_line * line.across
    distance += rays.per_voxel * (voxel + t)
    first, stop = max(-1 - 2 * voxel, 0), min(2 * (rays.length - voxel) - 1, 2 * count)
    first, stop = within(distance, rays.per_voxel / 2, -rays.reach, rays.reach, first, stop)
    taps = _taps(t, (first + 1) >> 1, (stop + 1) >> 1, gate, cubic)
    next_taps = _taps(t + 0.5, first >> 1, stop >> 1, gate, cubic)
    if mode == SUM:
        full = np.float32(line.width * rays.along_ray)
        face = np.float32(rays.half + full / 2)
        at, pace = np.float32(distance), np.float32(rays.per_voxel)
        for x in range(padded(count)):
            one = _sample(voxels, gate, x, taps, cubic)
            other = _sample(voxels, gate, x, next_taps, cubic)
            away = at + np.float32(np.int32(x)) * pace
            _sum(band, to + x, one, face - abs(away), full)
            _sum(band, next_to + x, other, face - abs(away + _HALF * pace), full)
    else:
        for x in range(padded(count)):
            one = _sample(voxels, gate, x, taps, cubic)
            other = _sample(voxels, gate, x, next_taps, cubic)
            _keep_greater(band, to + x, one)
            _keep_greater(band, next_to + x, other)


@inlined
def _taps(t: float, first: int, stop: int, gate: Singles, cubic: Cubic) -> _Taps:
    w, third = even_weights(np.float32(t), cubic), gate.size // 3
    return w, 1 if w[1] > w[2] else 2, third - first, 2 * third - stop


@inlined
def _sample(voxels: Singles, gate: Singles, x: int, taps: _Taps, cubic: Cubic) -> Any:
    w, nearest, opens, closes = taps
    a, b, c, d = _at(voxels, x), _at(voxels, x + 1), _at(voxels, x + 2), _at(voxels, x + 3)
    value, alone = mix(a, b, c, d, w, cubic.allowance), _at(voxels, x + nearest)
    return (value if value == value else alone) + (_at(gate, opens + x) + _at(gate, closes + x))


@inlined
def _keep_greater(band: Band, at: int, value: Any) -> None:
    held = _at(band.values, at) + _ZERO  # or LLVM makes a masked store, which is very slow on AMD
    band.values[np.uint64(at)] = value if value > held else held


@inlined
def _sum(band: Band, at: int, value: Any, inside: Any, full: Any) -> None:
    """A sample at a slab's face stands for only the length that is inside."""
    length = inside if inside < full else full
    length = length if length > _ZERO else _ZERO
    band.values[np.uint64(at)] += value * length if value == value else _ZERO
    band.lengths[np.uint64(at)] += length if value == value else _ZERO


@inlined
def _at(floats: Singles, index: int) -> Any:
    return floats[np.uint64(index)]
