"""Draws a frame onto a layout, in two steps: what lies on the frame, then the black around it."""

import numpy as np

from sinclair_engine.arrays import Bytes, Pixels
from sinclair_engine.kernels.kernel import Kernel
from sinclair_engine.resample.geometry import Grid
from sinclair_engine.resample.plan import plan_axis
from sinclair_engine.resample.separable import resample
from sinclair_engine.resample.tone import Curve


def draw(pixels: Pixels, grid: Grid, kernel: Kernel, tone: Curve) -> Bytes:
    """The part of the output that lies on the frame, still the way up that it is stored."""
    down, across = (
        axis.part(part.start, part.stop - part.start)
        for axis, part in zip((grid.down, grid.across), grid.covered, strict=True)
    )
    if not (down.count and across.count):
        return np.zeros((down.count, across.count, *pixels.shape[2:]), np.uint8)
    plans = plan_axis(kernel, down), plan_axis(kernel, across)
    return resample(pixels, *plans, tone)


def place(picture: Bytes, grid: Grid) -> Bytes:
    """The finished output, from what `draw` gave."""
    shape = (grid.down.count, grid.across.count, *picture.shape[2:])
    if picture.shape != shape:
        canvas = np.zeros(shape, np.uint8)
        canvas[grid.covered] = picture
        picture = canvas
    return np.ascontiguousarray(picture[:: -1 if grid.flip_y else 1, :: -1 if grid.flip_x else 1])
