"""A layout at any angle, through the paper's Q-rational matrix.

The matrix and the origin are whole multiples of 1/Q, so every position is a sum of integers: no
error builds up across the picture, and a tile lands on the very positions of the whole.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from sinclair_engine.arrays import Bytes, Indices, Pixels
from sinclair_engine.kernels.catalogue import kernel_named
from sinclair_engine.kernels.ilut import ilut
from sinclair_engine.kernels.kernel import Kernel
from sinclair_engine.resample.loops.oblique import PHASES, Positions, Q, Stencil, oblique_loop
from sinclair_engine.resample.loops.padding import Padding
from sinclair_engine.resample.luts import Line, Luts
from sinclair_engine.resample.separable import as_output, resample
from sinclair_engine.resample.tap_plan import Axis, core, folded, plan_axis


@dataclass(frozen=True)
class Coordinate:
    """One source coordinate of output pixel (i, j): (origin + i * across + j * down) / Q.

    It counts pixel edges in units of `shrink` source pixels. A strong reduction is first taken
    most of the way separably, which bounds the taps of each rotated pixel.
    """

    origin: int
    across: int
    down: int
    shrink: int
    scale: float  # how much the kernel widens for the rest of the reduction
    shown: tuple[int, int]  # the least and greatest values that are not black


@dataclass(frozen=True)
class Rotated:
    size: tuple[int, int]
    x: Coordinate
    y: Coordinate
    cosine: float
    sine: float  # negated by a flip, so that the kernel's axes are the output's
    copies = False

    def draw(self, pixels: Pixels, kernel: Kernel, luts: Luts) -> Bytes:
        out = np.zeros((*self.size[::-1], *pixels.shape[2:]), np.uint8)
        rows = np.flatnonzero(self._spans[:, 0] < self._spans[:, 1])
        vanishing = max(self.x.shrink, self.y.shrink) > 4 * max(*pixels.shape, 100)
        if vanishing or not rows.size:
            return out
        rings = core(kernel, Fraction(1))[0] > 0
        scales = (1.0, 1.0) if kernel.picks else (self.x.scale, self.y.scale)
        spread = abs(self.cosine) + abs(self.sine) if max(scales) > 1 else 1
        plans, positions = [], []
        for coord, size in zip((self.y, self.x), pixels.shape, strict=False):
            reach = math.ceil(kernel.support * coord.scale * spread)
            row_origins = coord.origin + rows[:, None] * coord.down
            ends = row_origins + (self._spans[rows] - [0, 1]) * coord.across
            first, last = int(ends.min()) // Q - reach - 1, int(ends.max()) // Q + reach + 1
            axis = Axis(Fraction(first * coord.shrink), Fraction(coord.shrink), last - first + 1)
            smooth = "lanczos3" if rings else "linear"
            name = "nearest" if coord.shrink == 1 or kernel.picks else smooth
            plans.append(folded(plan_axis(kernel_named(name), axis), size))
            positions += [coord.origin - Q // 2 - first * Q, coord.across, coord.down, reach]
        limited = luts.limited and rings
        values = resample(pixels, plans[0], plans[1], luts.before, limited=limited, rounded=False)
        table = ilut(kernel, PHASES).singles
        stencil = Stencil(table.ravel(), kernel.support, limited, *scales, self.cosine, self.sine)
        values, output = values.reshape(*values.shape[:2], -1), as_output(out, luts.after)
        oblique_loop()(values, Positions(*positions), stencil, self._spans, output)
        return out

    def blacken(self, picture: Bytes, padding: Padding) -> None:
        """Of what `draw` gave, the pixels that lie mostly on padding."""
        box = replace(kernel_named("nearest"), picks=False)
        picture *= self.draw(padding.mask.view(np.uint8), box, Luts(Line())) == 0

    def place(self, picture: Bytes) -> Bytes:
        """Blackens what lies off the frame again, whatever was done to it since `draw`."""
        for row, (start, stop) in zip(picture, self._spans.tolist(), strict=True):
            row[:start] = row[stop:] = 0
        return picture

    @cached_property
    def _spans(self) -> Indices:
        """For each output row, the start and stop of the pixels whose centres are on the frame."""
        width, height = self.size
        start, stop = np.zeros(height, np.int64), np.full(height, width)
        for coord in (self.x, self.y):
            at = coord.origin + np.arange(height) * coord.down
            low, high = coord.shown[0] - at, coord.shown[1] - at
            if coord.across < 0:
                low, high = -high, -low
            if pace := abs(coord.across):
                start, stop = np.maximum(start, -(-low // pace)), np.minimum(stop, high // pace + 1)
            else:
                stop = np.where((low <= 0) & (high >= 0), stop, 0)
        start = np.minimum(start, width)
        return np.stack([start, np.maximum(start, stop)], axis=1)
