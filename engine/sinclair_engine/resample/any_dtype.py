"""Resamples any axes of an array and keeps its type, in double precision where that is needed."""

from collections.abc import Mapping

import numpy as np

from sinclair_engine.arrays import Doubles, Pixels
from sinclair_engine.resample.loops.ringing import ALLOWANCE
from sinclair_engine.resample.luts import Line
from sinclair_engine.resample.separable import MAX_CHANNELS, resample
from sinclair_engine.resample.tap_plan import TapPlan, mirror


def pick(array: Pixels, plans: Mapping[int, TapPlan]) -> Pixels:
    """For plans that take one sample each. No value passes through a float."""
    for axis, plan in plans.items():
        taken = mirror(plan.first + plan.weights.argmax(axis=1), array.shape[axis])
        array = array.take(taken, axis)
    return array


def resample_array(array: Pixels, plans: Mapping[int, TapPlan], limited: bool) -> Pixels:
    """`plans` are by axis. The last goes first, and the result is rounded once."""
    dtype, axes = array.dtype, sorted(plans)
    values = array.view(np.uint8) if dtype.kind == "b" else array
    narrow = dtype.itemsize <= (4 if dtype.kind == "f" else 2)
    if len(axes) > 1 and narrow and np.isfinite(values).all():
        *axes, down, across = axes
        rounded = dtype == np.uint8 and not axes
        values = _compiled(values, (down, across), plans, limited, rounded)
    for axis in reversed(axes):
        values = _along(values.swapaxes(0, axis), plans[axis], limited).swapaxes(0, axis)
    if dtype.kind == "b":
        values = values >= 0.5
    elif dtype.kind in "iu" and values.dtype != dtype:
        ends = np.iinfo(dtype)
        top = float(ends.max) if dtype.itemsize < 8 else np.nextafter(float(ends.max), 0)
        values = np.floor(values + 0.5).clip(ends.min, top)
    return np.ascontiguousarray(values, dtype)


def _compiled(
    array: Pixels, axes: tuple[int, int], plans: Mapping[int, TapPlan], limited: bool, rounded: bool
) -> Pixels:
    """Plane by plane, unless the array is one picture with a few channels."""
    down, across = (plans[axis] for axis in axes)
    if axes == (0, 1) and array.ndim <= 3 and array[0, 0].size <= MAX_CHANNELS:
        return resample(array, down, across, Line(), limited=limited, rounded=rounded)
    planes = np.moveaxis(array, axes, (-2, -1))
    shape = (*planes.shape[:-2], down.first.size, across.first.size)
    out = np.empty(shape, np.uint8 if rounded else np.float32)
    for index in np.ndindex(planes.shape[:-2]):
        out[index] = resample(planes[index], down, across, Line(), limited=limited, rounded=rounded)
    return np.moveaxis(out, (-2, -1), axes)


def _along(values: Pixels, plan: TapPlan, limited: bool) -> Doubles:
    """One pass, along the first axis."""

    def tap(number: int) -> Doubles:
        return np.asarray(values[mirror(plan.first + number, len(values))], np.float64)

    total = np.zeros((plan.first.size, *values.shape[1:]))
    for number, weights in enumerate(plan.weights.T):
        column = weights.reshape(-1, *[1] * (values.ndim - 1))
        total += column * np.where(column == 0, 0, tap(number))  # a NaN with no weight stays out
    first, last = plan.core
    if limited and first:
        before, *core, after = map(tap, range(first - 1, last + 2))
        slack = ALLOWANCE * np.minimum(abs(core[0] - before), abs(after - core[-1]))
        total = total.clip(np.min(core, axis=0) - slack, np.max(core, axis=0) + slack)
    return total
