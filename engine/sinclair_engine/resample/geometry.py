"""Works out, exactly and before any pixel moves, where each output pixel lies in the source."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from sinclair_engine.errors import InvalidRequestError, NotFoundError
from sinclair_engine.request import Region, View
from sinclair_engine.resample.grid_layout import Grid
from sinclair_engine.resample.loops.oblique import Q
from sinclair_engine.resample.rotated_layout import Coordinate, Rotated
from sinclair_engine.resample.tap_plan import Axis

Layout = Grid | Rotated
_HALF = Fraction(1, 2)


class _Side(NamedTuple):
    """The view along one axis of the source."""

    start: Fraction
    length: Fraction
    size: int  # the frame's
    step: Fraction


@lru_cache(maxsize=64)
def lay_out(view: View, columns: int, rows: int, aspect: Fraction) -> Layout:
    """Places `view` on a frame whose pixels are `aspect` times as tall as they are wide."""
    x, y, width, height = _region(view.region or Region(), columns, rows)
    # A source pixel's sides, in units of the shorter one.
    wide, tall = max(1 / aspect, Fraction(1)), max(aspect, Fraction(1))
    if view.zoom is not None:
        zoom = exact(view.zoom)
    elif view.viewport is not None:
        box = _turned_box(width * wide, height * tall, view.rotate)
        zoom = min(view.viewport[0] / box[0], view.viewport[1] / box[1])
    else:
        zoom = wide = tall = Fraction(1)
    sides = _Side(x, width, columns, 1 / (zoom * wide)), _Side(y, height, rows, 1 / (zoom * tall))
    return _rotated(view, *sides) if view.rotate % 90 else _grid(view, *sides)


def exact(number: float) -> Fraction:
    """The decimal that was written, not its nearest binary: 1.37 is 137/100."""
    return Fraction(str(number))


def whole_pixels(length: Fraction) -> int:
    return max(1, math.floor(length + _HALF))


def _grid(view: View, x: _Side, y: _Side) -> Grid:
    turns = int(view.rotate // 90)
    order = -1 if turns % 2 else 1
    if view.zoom is not None and view.viewport is not None:
        spans = zip(_center(view, x, y), (x.step, y.step), view.viewport[::order], strict=True)
        axes = [Axis(center - step * count / 2, step, count) for center, step, count in spans]
        bounded = True
    else:
        axes = [Axis(s.start, s.step, whole_pixels(s.length / s.step)) for s in (x, y)]
        bounded = any(s.start < 0 or s.start + s.length > s.size for s in (x, y))

    counts = [axis.count for axis in axes][::order]
    corner, size = _tile(view, (counts[0], counts[1]))
    # Back from the output to the source's way up: which of its axes run against the output's.
    backwards = (turns in (2, 3)) != view.flip_x, (turns in (1, 2)) != view.flip_y
    parts, firsts = [], []
    for axis, side, first, count, reverse in zip(
        axes, (x, y), corner[::order], size[::order], backwards, strict=True
    ):
        tile = axis.part(axis.count - first - count if reverse else first, count)
        start, stop = _within(tile, side.size) if bounded else (0, count)
        parts.append(tile.part(start, stop - start))
        firsts.append(start)
    canvas = size if turns % 2 else size[::-1]
    return Grid(parts[1], parts[0], canvas, (firsts[1], firsts[0]), view.flip_x, view.flip_y, turns)


def _rotated(view: View, x: _Side, y: _Side) -> Rotated:
    if view.zoom is not None and view.viewport is not None:
        width, height = view.viewport
    else:
        box = _turned_box(x.length / x.step, y.length / y.step, view.rotate)
        width, height = (max(1, math.ceil(side - Fraction(1, 10**6))) for side in box)
    shift, size = _tile(view, (width, height))
    cosine, sine = math.cos(math.radians(view.rotate)), math.sin(math.radians(view.rotate))
    right, below = -1 if view.flip_x else 1, -1 if view.flip_y else 1
    directions = (right * cosine, right * sine), (-below * sine, below * cosine)
    # The first pixel's centre from the output's; `shift` moves on to a tile's.
    corner = Fraction(1 - width, 2), Fraction(1 - height, 2)
    coordinates = []
    for center, side, direction in zip(_center(view, x, y), (x, y), directions, strict=True):
        shrink = max(1, math.floor(side.step / 2))
        unit, scale = Fraction(Q, shrink), max(1.0, float(side.step / shrink))
        across, down = (round(Fraction(part) * side.step * unit) for part in direction)
        origin = round(center * unit + corner[0] * across + corner[1] * down)
        origin += shift[0] * across + shift[1] * down
        low = round(max(side.start, Fraction(0)) * unit)
        high = round(min(side.start + side.length, Fraction(side.size)) * unit)
        coordinates.append(Coordinate(origin, across, down, shrink, scale, (low, high)))
    return Rotated(size, coordinates[0], coordinates[1], cosine, right * below * sine)


def _turned_box(width: Fraction, height: Fraction, degrees: float) -> tuple[Fraction, Fraction]:
    if not degrees % 90:
        return (height, width) if degrees % 180 else (width, height)
    cosine, sine = (Fraction(abs(f(math.radians(degrees)))) for f in (math.cos, math.sin))
    return width * cosine + height * sine, width * sine + height * cosine


def _center(view: View, x: _Side, y: _Side) -> tuple[Fraction, Fraction]:
    if view.center:
        return exact(view.center[0]), exact(view.center[1])
    return x.start + x.length / 2, y.start + y.length / 2


def _tile(view: View, whole: tuple[int, int]) -> tuple[tuple[int, int], tuple[int, int]]:
    """The corner and size of the part of the output that is asked for."""
    if view.tile is None:
        return (0, 0), whole
    column, row, side = view.tile
    left, top = column * side, row * side
    if left >= whole[0] or top >= whole[1]:
        across, down = (-(-length // side) for length in whole)
        raise NotFoundError(f"there is no such tile: this zoom has {across}x{down}, from 0,0")
    return (left, top), (min(side, whole[0] - left), min(side, whole[1] - top))


def _within(axis: Axis, size: int) -> tuple[int, int]:
    """The start and stop of the output pixels whose centres lie on a frame of `size` pixels."""
    first = max(0, math.ceil(-axis.start / axis.step - _HALF))
    stop = min(axis.count, math.floor((size - axis.start) / axis.step - _HALF) + 1)
    return first, max(first, stop)


def _region(region: Region, columns: int, rows: int) -> tuple[Fraction, ...]:
    x_unit, y_unit = (columns, rows) if region.relative else (1, 1)
    x, y = exact(region.x) * x_unit, exact(region.y) * y_unit
    if x >= columns or y >= rows:
        raise InvalidRequestError(
            f"the viewport region starts outside the frame, which is {columns}x{rows}"
        )
    width = columns - x if region.width is None else exact(region.width) * x_unit
    height = rows - y if region.height is None else exact(region.height) * y_unit
    return x, y, width, height


def check_size(layout: Layout, limit: int, max_side: int) -> None:
    width, height = layout.size
    if width * height > limit or max(width, height) > max_side:
        raise InvalidRequestError(
            f"the output would be {width}x{height}, past the limit of {limit / 1e6:g} megapixels "
            f"and {max_side} a side; lower the zoom, or ask for a viewport or for tiles"
        )


def cropped(whole: Grid, sides: list[Axis], counts: list[int]) -> Grid:
    """The same picture from other pixels, which `sides` count in. What lies off them is black."""
    (left, right), (top, bottom) = (
        _within(side, n) if n else (0, 0) for side, n in zip(sides, counts, strict=True)
    )
    across, down = sides[0].part(left, right - left), sides[1].part(top, bottom - top)
    return replace(
        whole, across=across, down=down, corner=(whole.corner[0] + top, whole.corner[1] + left)
    )
