"""How much of each pixel a path covers, by adding up the signed areas under its edges.

Each edge adds to the pixels that it crosses, so that a running sum along a row gives the coverage.
Its memory is that of the pixels, however long the path is.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numba import types

from sinclair_engine.arrays import Doubles
from sinclair_engine.resample.loops.jit import compile_loop, inlined, read_only, step

Loop = Callable[[Doubles, float, int, Doubles], None]


@cache
def coverage_loop() -> Loop:
    points, areas = read_only(types.float64, 2), types.float64[:, ::1]
    return compile_loop(_trace, types.void(points, types.float64, types.int64, areas))


def _trace(points: Doubles, half: float, top: int, areas: Doubles) -> None:
    """A line that is twice `half` wide, or at zero a polygon's edges. No two neighbours are equal.

    The path starts at the second point, and the first only gives its joint. `areas` has two columns
    more than there are pixels.
    """
    for n in range(1, len(points) - 1):
        x0, y0 = points[n, 0], points[n, 1] - top
        x1, y1 = points[n + 1, 0], points[n + 1, 1] - top
        if max(y0, y1) < -half or min(y0, y1) > len(areas) + half:
            continue
        if not half:
            _edge(areas, x0, y0, x1, y1)
            continue
        u, v = _normal(points, n, half)
        _edge(areas, x0 + u, y0 + v, x1 + u, y1 + v)
        _edge(areas, x1 + u, y1 + v, x1 - u, y1 - v)
        _edge(areas, x1 - u, y1 - v, x0 - u, y0 - v)
        _edge(areas, x0 - u, y0 - v, x0 + u, y0 + v)
        # A bevel closes the outside of the joint. It winds as the segment does, so none cancel.
        p, q = _normal(points, n - 1, half)
        p, q, u, v = (p, q, u, v) if p * v < q * u else (-u, -v, -p, -q)
        _edge(areas, x0, y0, x0 + p, y0 + q)
        _edge(areas, x0 + p, y0 + q, x0 + u, y0 + v)
        _edge(areas, x0 + u, y0 + v, x0, y0)


@inlined
def _normal(points: Doubles, n: int, length: float) -> tuple[float, float]:
    across, down = points[n + 1, 0] - points[n, 0], points[n + 1, 1] - points[n, 1]
    scale = length / np.sqrt(across * across + down * down)
    return -down * scale, across * scale


@step
def _edge(areas: Doubles, x0: float, y0: float, x1: float, y1: float) -> None:
    """What lies left of the pixels counts in their first column."""
    sign, width = 1.0, areas.shape[1] - 2
    if y0 > y1:
        sign, x0, y0, x1, y1 = -1.0, x1, y1, x0, y0
    if y1 - y0 < 1e-9:
        return
    slope = (x1 - x0) / (y1 - y0)
    for row in range(max(int(np.floor(y0)), 0), min(int(np.ceil(y1)), len(areas))):
        upper, lower = max(y0, row), min(y1, row + 1)
        one, other = x0 + (upper - y0) * slope, x0 + (lower - y0) * slope
        start, end, rise = min(one, other), max(one, other), sign * (lower - upper)
        if end <= 0:
            areas[row, 0] += rise
        elif start < width:
            end = max(end, start + 1e-7)
            rate = rise / (end - start)
            if start < 0:
                areas[row, 0] -= rate * start
            for column in range(int(max(start, 0)), min(int(end) + 1, width)):
                a, b = max(start, column), min(end, column + 1)
                part, beyond = rate * (b - a), (a + b) / 2 - column
                areas[row, np.uint64(column)] += part * (1 - beyond)
                areas[row, np.uint64(column + 1)] += part * beyond
