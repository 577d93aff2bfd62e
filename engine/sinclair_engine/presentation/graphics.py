"""Draws a state's graphics at the output's size, anti-aliased."""

import math

import aggdraw
import numpy as np
from PIL import Image

from sinclair_engine.arrays import Doubles
from sinclair_engine.presentation.layers import Graphic

_FAR = 4e6  # AGG counts in 24 bits
_FLAT_WITHIN, _MAX_SIDES, _MAX_PIECES = 0.05, 2048, 32


def draw_graphics(image: Image.Image, graphics: list[Graphic], line_width: float) -> None:
    canvas = aggdraw.Draw(image)
    for graphic in graphics:
        width, colour = graphic.thickness or line_width, graphic.colour
        points, filled = _outline(graphic).clip(-_FAR, _FAR), graphic.filled
        if len(points) == 1 or not np.ptp(points, axis=0).any():
            points, filled = _ellipse(points[0], np.eye(2) * 1.3 * width), True
        if filled and len(points) > 2:
            # Without a pen, aggdraw widens the shape by a quarter of a pixel.
            canvas.polygon(points.ravel().tolist(), aggdraw.Pen(colour, 0), aggdraw.Brush(colour))
        elif len(points) > 2 and np.allclose(points[0], points[-1], 0, 1e-6):
            canvas.polygon(points[:-1].ravel().tolist(), aggdraw.Pen(colour, width))
        else:
            canvas.line(points.ravel().tolist(), aggdraw.Pen(colour, width))
    canvas.flush()


def _outline(graphic: Graphic) -> Doubles:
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
    pieces = min(int(np.abs(rises).sum(axis=1).mean() / 3) + 1, _MAX_PIECES)
    t = np.arange(pieces)[:, None, None] / pieces
    between = (
        points[:-1]
        + t * t * (3 - 2 * t) * rises
        + t * (1 - t) * ((1 - t) * slopes[:-1] - t * slopes[1:])
    )
    return np.vstack([between.swapaxes(0, 1).reshape(-1, 2), points[-1]])
