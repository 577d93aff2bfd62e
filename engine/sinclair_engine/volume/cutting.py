"""Runs a planned cut. Everything is checked here, and nothing in the loops."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from sinclair_engine.arrays import Doubles, Singles
from sinclair_engine.resample.loops.ringing import ALLOWANCE
from sinclair_engine.runtime.threads import shares, side_by_side
from sinclair_engine.volume.camera import Cut
from sinclair_engine.volume.loops import taps
from sinclair_engine.volume.loops.aligned import DEPTH, Sheets, aligned_loop
from sinclair_engine.volume.loops.oblique import Lattice, oblique_loop
from sinclair_engine.volume.plane import Plane
from sinclair_engine.volume.stack import Stack
from sinclair_engine.volume.voxels import Volume, Voxels16, shape_of

_JOINS = {"maximum_ip": taps.MAXIMUM, "minimum_ip": taps.MINIMUM, "average_ip": taps.SUM}
_WORTH_A_THREAD = 1 << 20
_STRAIGHT = (0.0, 1.0, 1.0, 0.0)
_Shared = tuple[taps.Voxels, taps.Spans, taps.Cubic]


def cut_plane(
    volume: Volume, voxels: Voxels16, plane: Plane, cut: Cut, kernel: str, limited: bool
) -> Singles:
    """Modality values, and NaN where there are none. The taps are cubic but for two kernels."""
    stack, curved = volume.stack, kernel not in ("nearest", "linear")
    _, rows, columns = shape_of(stack)
    assert voxels.size == len(volume.rescales) * rows * columns
    flat = taps.Voxels(voxels.ravel(), volume.rescales.ravel(), columns, rows * columns)
    outer, allowance = 0.5 if curved else 0.0, ALLOWANCE if limited else np.inf
    cubic = taps.Cubic(np.float32(outer), kernel == "nearest", np.float32(allowance))
    shared = flat, _spans(volume, curved), cubic
    mode = _JOINS[cut.method] if cut.method and len(plane.distances) > 1 else taps.MAXIMUM
    values = (_aligned if plane.aligned else _oblique)(stack, shared, plane, mode)
    return np.ascontiguousarray(values)


@lru_cache(maxsize=8)
def _spans(volume: Volume, curved: bool) -> taps.Spans:
    """How to sample between slices that need not be evenly spaced, and never across a gap."""
    stack = volume.stack
    depths, reaches = stack.depths, stack.reaches
    breaks = [0, *(n + 1 for n, _ in stack.gaps), len(depths)]
    edges, slices, terms = [], [], []
    for first, stop in pairwise(breaks):
        run, last = depths[first:stop], stop - 1
        edges += [run[0] - reaches[first], *run, run[-1] + reaches[last]]
        between = (np.arange(first, last)[:, None] + [-1, 0, 1, 2]).clip(first, last)
        slices += [[first] * 4, *between, [last] * 4, [last] * 4]
        inner = _slopes(np.diff(run)) if curved else [_STRAIGHT] * (last - first)
        terms += [_STRAIGHT, *inner, _STRAIGHT, (np.nan,) * 4]
    fours, shares = np.array(slices[:-1]), np.array(terms[:-1]).round(4).astype(np.float32)
    rescales = volume.rescales[fours].reshape(-1, 8)
    traits = np.c_[np.nan_to_num(shares, nan=-1), rescales, np.diff(fours)]
    kinds = np.unique(traits, axis=0, return_inverse=True)[1]
    return taps.Spans(np.array(edges), fours.ravel(), shares.ravel(), kinds.ravel())


def _slopes(steps: Doubles) -> Doubles:
    """At each slice, that of the parabola through it and its neighbours. At an end, the chord's"""
    before, after = np.r_[np.inf, steps][:-1], np.r_[steps, np.inf][1:]
    shares = [steps / (steps + beside) for beside in (before, after)]
    outer = [share * steps / beside for share, beside in zip(shares, (before, after), strict=True)]
    return np.stack([outer[0], 1 - shares[0], 1 - shares[1], outer[1]], axis=1)


def _blank(shape: tuple[int, int], mode: int) -> tuple[Singles, Singles]:
    """The values, and how many planes have added to each. Only a sum counts them."""
    if mode == taps.SUM:
        return np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    return np.full(shape, np.nan, np.float32), np.empty((shape[0], 0), np.float32)


def _finished(out: Singles, counts: Singles) -> Singles:
    with np.errstate(invalid="ignore"):
        return np.divide(out, counts, out=out) if counts.size else out


def _oblique(stack: Stack, shared: _Shared, plane: Plane, mode: int) -> Singles:
    out, counts = _blank(plane.shape, mode)

    def run(rows: slice) -> None:
        lattice = Lattice(plane.vectors, plane.distances, *stack.size, rows.start)
        oblique_loop()(*shared, lattice, mode, out[rows], counts[rows])

    side_by_side(run, shares(len(out), out.size * len(plane.distances) >= _WORTH_A_THREAD))
    return _finished(out, counts)


def _aligned(stack: Stack, shared: _Shared, plane: Plane, mode: int) -> Singles:
    """The loop's rows run along the later voxel axis, and its columns ascend."""
    origin, *paces = plane.vectors.tolist()
    (across, down, sight), sizes = plane.axes, plane.shape[::-1]
    turned = across > down
    inner, outer = (1, 0) if turned else (0, 1)
    along, between = sorted((across, down))
    pace, count = paces[inner][along], sizes[inner]
    left = round(origin[along] + min(0, pace * (count - 1)))
    rows = origin[between] + paces[outer][between] * np.arange(sizes[outer])
    planes = origin[sight] + paces[2][sight] * plane.distances
    if sight == DEPTH:
        rows = np.rint(rows).clip(0, stack.size[1] - 1)
    else:
        planes = planes.clip(-0.5, stack.size[sight] - 0.5)
    assert 0 <= left <= stack.size[along] - count
    out, counts = _blank((len(rows), count), mode)
    aligned_loop()(*shared, Sheets(sight, planes, rows, left), mode, out, counts)
    out = _finished(out, counts)[:, :: 1 if pace > 0 else -1]
    return out.T if turned else out
