"""Works out, exactly and before any pixel moves, where each output pixel lies in the source."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.request import Region, View
from sinclair_engine.resample.plan import Axis

_HALF = Fraction(1, 2)


@dataclass(frozen=True)
class Grid:
    """An output whose axes run along the source's, and are then flipped."""

    across: Axis
    down: Axis
    covered: tuple[slice, slice]  # the rows and columns that lie on the frame; the rest is black
    flip_x: bool = False
    flip_y: bool = False

    @property
    def size(self) -> tuple[int, int]:
        return self.across.count, self.down.count


@lru_cache(maxsize=256)
def lay_out(view: View, columns: int, rows: int, aspect: Fraction) -> Grid:
    """Places `view` on a frame whose pixels are `aspect` times as tall as they are wide."""
    x, y, width, height = _region(view.region or Region(), columns, rows)
    # A source pixel's sides, in units of the shorter one.
    wide, tall = max(1 / aspect, Fraction(1)), max(aspect, Fraction(1))
    if view.zoom is not None:
        zoom = exact(view.zoom)
    elif view.viewport is not None:
        zoom = min(view.viewport[0] / (width * wide), view.viewport[1] / (height * tall))
    else:
        zoom = wide = tall = Fraction(1)
    step_x, step_y = 1 / (zoom * wide), 1 / (zoom * tall)

    if view.zoom is not None and view.viewport is not None:
        center_x, center_y = map(exact, view.center) if view.center else (width / 2, height / 2)
        across = _around(center_x, step_x, view.viewport[0])
        down = _around(center_y, step_y, view.viewport[1])
        bounded = True
    else:
        across = Axis(x, step_x, whole_pixels(width / step_x))
        down = Axis(y, step_y, whole_pixels(height / step_y))
        bounded = min(x, y) < 0 or x + width > columns or y + height > rows
    covered = slice(0, down.count), slice(0, across.count)
    if bounded:
        covered = _within(down, rows), _within(across, columns)
    return Grid(across, down, covered, view.flip_x, view.flip_y)


def _within(axis: Axis, size: int) -> slice:
    """The output pixels whose centres lie on a frame of `size` pixels."""
    first = max(0, math.ceil(-axis.start / axis.step - _HALF))
    stop = min(axis.count, math.floor((size - axis.start) / axis.step - _HALF) + 1)
    return slice(first, max(first, stop))


def exact(number: float) -> Fraction:
    """The decimal that was written, not its nearest binary: 1.37 is 137/100."""
    return Fraction(str(number))


def whole_pixels(length: Fraction) -> int:
    return max(1, math.floor(length + _HALF))


def _around(center: Fraction, step: Fraction, count: int) -> Axis:
    return Axis(center - step * count / 2, step, count)


def _region(region: Region, columns: int, rows: int) -> tuple[Fraction, ...]:
    x, y = exact(region.x), exact(region.y)
    if x >= columns or y >= rows:
        raise InvalidRequestError(
            f"the viewport region starts outside the frame, which is {columns}x{rows}"
        )
    width = columns - x if region.width is None else exact(region.width)
    height = rows - y if region.height is None else exact(region.height)
    return x, y, width, height
