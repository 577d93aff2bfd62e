"""A graphic as the straight lines that are drawn for it."""

import math
from typing import NamedTuple

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.presentation.layers import Graphic

MAX_VERTICES = 400_000
"""A curve through very many points gets fewer lines between each two, to stay within this."""

_FAR = 4e6  # AGG counts in 24 bits
_FLAT_WITHIN, _MAX_SIDES, _MAX_PIECES = 0.05, 2048, 32


class Outline(NamedTuple):
    points: Doubles
    width: float  # 0 if it is filled

    @staticmethod
    def of(graphic: Graphic, line_width: float) -> "Outline":
        width, points = graphic.thickness or line_width, _vertices(graphic).clip(-_FAR, _FAR)
        if (points == points[0]).all():
            return Outline(_ellipse(points[0], np.eye(2) * 1.3 * width), 0)
        return Outline(points, 0 if graphic.filled and len(points) > 2 else width)

    @property
    def closed(self) -> bool:
        return len(self.points) > 2 and np.abs(self.points[0] - self.points[-1]).max() <= 1e-6

    def crossed(self, size: tuple[int, int]) -> float:
        """About how many pixels its edges cross, in a picture of that size."""
        seen = self.points.clip(-self.width, np.add(size, self.width))
        steps = np.abs(np.diff(seen, axis=0))
        if not self.width:
            return float(steps.sum())
        return float(2 * steps.sum() + self.width * np.count_nonzero(steps))


def _vertices(graphic: Graphic) -> Doubles:
    points = graphic.points
    if graphic.kind == "CIRCLE":
        return _ellipse(points[0], np.eye(2) * math.dist(*points))
    if graphic.kind == "ELLIPSE":
        return _ellipse(points.mean(axis=0), (points[1::2] - points[::2]) / 2)
    return _curve(points) if graphic.kind == "INTERPOLATED" and len(points) > 2 else points


def _ellipse(middle: Doubles, half_axes: Doubles) -> Doubles:
    sides = math.pi * math.sqrt(np.abs(half_axes).sum() / 2 / _FLAT_WITHIN)
    angles = np.linspace(0, 2 * np.pi, 4 * (min(int(sides), _MAX_SIDES) // 4 + 3) + 1)
    return np.asarray(middle + np.c_[np.cos(angles), np.sin(angles)] @ half_axes)


def _curve(points: Doubles) -> Doubles:
    """A Catmull-Rom spline. The standard asks only that it pass through the points."""
    before, after = 2 * points[0] - points[1], 2 * points[-1] - points[-2]
    if np.array_equal(points[0], points[-1]):  # it is closed
        before, after = points[-2], points[1]
    around = np.vstack([before, points, after])
    slopes, rises = (around[2:] - around[:-2]) / 2, np.diff(points, axis=0)
    pieces = min(
        int(np.abs(rises).sum(axis=1).mean() / 3) + 1, _MAX_PIECES, MAX_VERTICES // len(points)
    )
    t = np.arange(pieces)[:, None, None] / pieces
    between = (
        points[:-1]
        + t * t * (3 - 2 * t) * rises
        + t * (1 - t) * ((1 - t) * slopes[:-1] - t * slopes[1:])
    )
    return np.vstack([between.swapaxes(0, 1).reshape(-1, 2), points[-1]])
