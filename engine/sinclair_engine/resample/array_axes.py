"""Works out which axes of an array `zoom` is to resample, and to what."""

from collections.abc import Sequence
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.request import View
from sinclair_engine.resample.geometry import exact, whole_pixels
from sinclair_engine.resample.tap_plan import Axis


def output_axes(
    sides: tuple[int, ...],
    factor: float | Sequence[float] | None,
    shape: Sequence[int] | None,
    axes: int | Sequence[int] | None,
) -> dict[int, Axis]:
    given = shape if factor is None else factor
    if given is None or not (factor is None or shape is None):
        raise InvalidRequestError("give either a factor or a shape")
    numbers: list[Any] = list(np.ravel(given)) if np.ndim(given) else [given]
    chosen = _chosen(len(sides), axes, len(numbers) if np.ndim(given) else None)
    if not np.ndim(given):
        numbers *= len(chosen)
    elif shape is not None and len(numbers) == len(sides) != len(chosen):  # the whole shape
        if any(numbers[axis] != side for axis, side in enumerate(sides) if axis not in chosen):
            raise InvalidRequestError("shape changes an axis that axes does not name")
        numbers = [numbers[axis] for axis in chosen]
    if len(numbers) != len(chosen):
        raise InvalidRequestError(f"give a number for each of the {len(chosen)} axes to zoom")
    scaled = _by_factor if shape is None else _to_count
    return {axis: scaled(sides[axis], n) for axis, n in zip(chosen, numbers, strict=True)}


def _chosen(dimensions: int, axes: int | Sequence[int] | None, count: int | None) -> Sequence[int]:
    if axes is None:
        if count != dimensions and dimensions not in (2, 3):
            raise InvalidRequestError("the array must have 2 or 3 dimensions, unless you give axes")
        return range(dimensions if count == dimensions else 2)
    try:
        if chosen := normalize_axis_tuple(axes, dimensions):
            return chosen
    except (TypeError, ValueError):
        pass
    raise InvalidRequestError(f"axes must name some of the array's {dimensions} axes, each once")


def _by_factor(side: int, factor: float) -> Axis:
    View(zoom=factor)  # checks the range
    return Axis(Fraction(0), 1 / exact(factor), whole_pixels(side * exact(factor)))


def _to_count(side: int, count: object) -> Axis:
    if not isinstance(count, Integral) or int(count) < 1:
        raise InvalidRequestError("shape must be whole numbers from 1")
    return Axis(Fraction(0), Fraction(side, int(count)), int(count))
