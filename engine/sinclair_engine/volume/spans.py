"""Which voxels a sample takes along one axis, and in what shares."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.volume.loops import taps
from sinclair_engine.volume.voxels import Volume

_STRAIGHT = (0.0, 1.0, 1.0, 0.0)


@lru_cache(maxsize=8)
def depth_spans(volume: Volume, curved: bool) -> taps.Spans:
    """How to sample between slices that need not be evenly spaced, and never across a gap."""
    stack = volume.stack
    breaks = [0, *(n + 1 for n, _ in stack.gaps), len(stack.depths)]
    slices, terms = [], []
    for first, stop in pairwise(breaks):
        run, last = stack.depths[first:stop], stop - 1
        between = (np.arange(first, last)[:, None] + [-1, 0, 1, 2]).clip(first, last)
        slices += [[first] * 4, *between, [last] * 4, [last] * 4]
        inner = _slopes(np.diff(run)) if curved else [_STRAIGHT] * (last - first)
        terms += [_STRAIGHT, *inner, _STRAIGHT, (np.nan,) * 4]
    fours, shares = np.array(slices[:-1]), np.array(terms[:-1]).round(4).astype(np.float32)
    rescales = volume.rescales[fours].reshape(-1, 8)
    traits = np.c_[np.nan_to_num(shares, nan=-1), rescales, np.diff(fours)]
    kinds = np.unique(traits, axis=0, return_inverse=True)[1]
    return taps.Spans(np.concatenate(stack.runs), fours.ravel(), shares.ravel(), kinds.ravel())


def even_spans(count: int, outer: float) -> taps.Spans:
    """Across a slice's rows or columns, and into their margins. `outer` is the `Cubic`'s."""
    edges = np.arange(-1, count + 1)
    terms = np.tile(np.array([outer, 1 - outer, 1 - outer, outer], np.float32), count + 1)
    fours = np.add.outer(edges[:-1], [-1, 0, 1, 2])
    return taps.Spans(edges.astype(np.float64), fours.ravel(), terms, np.zeros(count + 1, np.int64))


def _slopes(steps: Doubles) -> Doubles:
    """At each slice, that of the parabola through it and its neighbours. At an end, the chord's"""
    before, after = np.r_[np.inf, steps][:-1], np.r_[steps, np.inf][1:]
    shares = [steps / (steps + beside) for beside in (before, after)]
    outer = [share * steps / beside for share, beside in zip(shares, (before, after), strict=True)]
    return np.stack([outer[0], 1 - shares[0], 1 - shares[1], outer[1]], axis=1)
