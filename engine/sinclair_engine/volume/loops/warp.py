"""The second step of shear-warp: from a band of rays to the samples of the picture's plane."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import types

from sinclair_engine.arrays import Doubles, Singles
from sinclair_engine.resample.loops.jit import compile_loop, inlined, read_only
from sinclair_engine.volume.loops.band import BAND, Band, place_of
from sinclair_engine.volume.loops.taps import (
    CUBIC,
    Cubic,
    Weights,
    even_weights,
    mix_or_nearest,
    within,
)

Loop = Callable[[Band, Doubles, Cubic, Singles], None]


@cache
def warp_loop() -> Loop:
    signature = types.void(BAND, read_only(types.float64, 2), CUBIC, types.float32[:, ::1])
    return compile_loop(_warp, signature)


def _warp(band: Band, to_rays: Doubles, cubic: Cubic, out: Singles) -> None:
    """Sample (x, y) is at the ray and the row [1, x, y] @ to_rays.

    It writes the samples for which the band has all four rows.
    """
    (height, width), pitch = out.shape, place_of(band, band.top + 1, 0)
    for y in range(height):
        ray, row = to_rays[0, 0] + y * to_rays[2, 0], to_rays[0, 1] + y * to_rays[2, 1]
        start, stop = within(row, to_rays[1, 1], band.top, band.bottom, 0, width)
        start, stop = within(
            ray, to_rays[1, 0], 2 * band.left + 2, 2 * (band.left + band.pairs) - 3, start, stop
        )
        for x in range(start, stop):
            u, v = ray + x * to_rays[1, 0] - 2 * band.left, row + x * to_rays[1, 1]
            left, top = int(u), int(np.floor(v))
            if band.top < top < band.bottom - 2:
                across = even_weights(np.float32(u - left), cubic)
                outer, inner = place_of(band, top - 1, left - 1), place_of(band, top - 1, left)
                out[y, np.uint64(x)] = mix_or_nearest(
                    _in_row(band, outer, inner, 0, across, cubic),
                    _in_row(band, outer, inner, pitch, across, cubic),
                    _in_row(band, outer, inner, 2 * pitch, across, cubic),
                    _in_row(band, outer, inner, 3 * pitch, across, cubic),
                    even_weights(np.float32(v - top), cubic),
                    cubic.allowance,
                )


@inlined
def _in_row(band: Band, first: int, second: int, row: int, w: Weights, cubic: Cubic) -> Any:
    """Of four neighbouring rays, the third is stored after the first."""
    a, b = band.values[np.uint64(row + first)], band.values[np.uint64(row + second)]
    c, d = band.values[np.uint64(row + first + 1)], band.values[np.uint64(row + second + 1)]
    return mix_or_nearest(a, b, c, d, w, cubic.allowance)
