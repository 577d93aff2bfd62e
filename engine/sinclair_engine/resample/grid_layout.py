"""A layout whose axes run along the source's. Flips and quarter turns then only move pixels."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sinclair_engine.arrays import Bytes, Doubles, Indices, Pixels
from sinclair_engine.kernels.kernel import Kernel
from sinclair_engine.resample.loops.padding import Padding, blacken
from sinclair_engine.resample.luts import Luts
from sinclair_engine.resample.separable import resample
from sinclair_engine.resample.tap_plan import Axis, TapPlan, floors, folded, plan_axis


@dataclass(frozen=True, eq=False)
class Grid:
    down: Axis  # the part that lies on the frame; the rest of the canvas is black
    across: Axis
    canvas: tuple[int, int]  # rows and columns, before turning
    corner: tuple[int, int]  # the row and column at which that part begins
    flip_x: bool
    flip_y: bool
    turns: int  # clockwise

    @property
    def size(self) -> tuple[int, int]:
        return self.canvas if self.turns % 2 else self.canvas[::-1]

    @cached_property
    def copies(self) -> bool:
        """Whether every output pixel lies on a source pixel's very centre."""
        return all(
            axis.step == 1 and axis.start.denominator == 1 for axis in (self.down, self.across)
        )

    def locate(self, points: Doubles) -> Doubles:
        """Where points of the source lie in the finished output, as x and y in pixel edges."""
        (height, width), (top, left) = self.canvas, self.corner
        x = (points[..., 0] - float(self.across.start)) / float(self.across.step) + left
        y = (points[..., 1] - float(self.down.start)) / float(self.down.step) + top
        x, y = width - x if self.flip_x else x, height - y if self.flip_y else y
        for _ in range(self.turns):
            x, y, width, height = height - y, x, height, width
        return np.stack([x, y], axis=-1)

    def draw(self, pixels: Pixels, kernel: Kernel, luts: Luts) -> Bytes:
        """The part of the output that lies on the frame, still the way up that it is stored."""
        if not (self.down.count and self.across.count):
            return np.zeros((self.down.count, self.across.count, *pixels.shape[2:]), np.uint8)
        down, across = _plans(self, kernel, *pixels.shape[:2])
        input_lut, output_lut, limited = luts
        return resample(pixels, down, across, input_lut, output_lut=output_lut, limited=limited)

    def blacken(self, picture: Bytes, padding: Padding) -> None:
        """Of what `draw` gave, the pixels whose centres lie on padding."""
        edges = map(_first_past_each_edge, (self.down, self.across), padding.mask.shape)
        blacken(picture, padding.runs, *edges)

    def place(self, picture: Bytes) -> Bytes:
        """The finished output, from what `draw` gave."""
        if picture.shape[:2] != self.canvas:
            canvas, (top, left) = np.zeros(self.canvas + picture.shape[2:], np.uint8), self.corner
            canvas[top : top + self.down.count, left : left + self.across.count] = picture
            picture = canvas
        picture = picture[:: -1 if self.flip_y else 1, :: -1 if self.flip_x else 1]
        return np.ascontiguousarray(np.rot90(picture, -self.turns) if self.turns else picture)


@lru_cache(maxsize=4)
def _plans(grid: Grid, kernel: Kernel, rows: int, columns: int) -> tuple[TapPlan, TapPlan]:
    """Scrolling asks for the same again and again, and hashing an axis' fractions takes time."""
    down, across = plan_axis(kernel, grid.down), plan_axis(kernel, grid.across)
    return folded(down, rows), folded(across, columns)


@lru_cache(maxsize=32)
def _first_past_each_edge(axis: Axis, size: int) -> Indices:
    under = floors(axis.start + axis.step / 2, axis.step, axis.count).clip(0, size - 1)
    return np.searchsorted(under, np.arange(size + 1))
