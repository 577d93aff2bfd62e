"""The kernels in common use, which the paper compares itself with (its Eq.Popular)."""

from collections.abc import Sequence

import numpy as np

from sinclair_engine.arrays import Doubles


def nearest(d: Doubles) -> Doubles:
    """A box. Halfway between two pixels it takes the later one."""
    return ((d >= -0.5) & (d < 0.5)).astype(np.float64)


def linear(d: Doubles) -> Doubles:
    return _piecewise(d, [(-1, 1)])


def keys(d: Doubles) -> Doubles:
    """Keys' cubic. The paper prints a = 1/2 and a last term of -4, which do not interpolate."""
    a = -0.5
    return _piecewise(d, [(a + 2, -(a + 3), 0, 1), (a, -5 * a, 8 * a, -4 * a)])


def cubic6(d: Doubles) -> Doubles:
    return _piecewise(d, [(6, -11, 0, 5), (-3, 16, -27, 14), (1, -8, 21, -18)]) / 5


def bspline(d: Doubles) -> Doubles:
    """The cubic B-spline with no prefilter: it smooths, and does not pass through the samples."""
    return _piecewise(d, [(3, -6, 0, 4), (-1, 6, -12, 8)]) / 6


def lanczos(d: Doubles) -> Doubles:
    """Sinc under a sinc window as wide as the taps, normalised so that flat stays flat."""
    weights = np.sinc(d) * np.sinc(d / (d.shape[1] // 2))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _piecewise(d: Doubles, pieces: Sequence[Sequence[float]]) -> Doubles:
    """Piece n is a polynomial in |d|, highest power first, on n <= |d| < n + 1."""
    x = np.abs(d)
    return np.select([x < n + 1 for n in range(len(pieces))], [np.polyval(p, x) for p in pieces])
