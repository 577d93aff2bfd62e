"""Tap plans: for each output pixel of one axis, which source pixels to weigh, and by how much."""

import math
from dataclasses import dataclass
from fractions import Fraction
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from sinclair_engine.arrays import Doubles, Indices, Singles
from sinclair_engine.kernels.ilut import ilut, q_for
from sinclair_engine.kernels.kernel import Kernel

_HALF = Fraction(1, 2)
_KEPT_BYTES = 8 << 20
_MANY_TAPS = 256


@dataclass(frozen=True)
class Axis:
    """`count` output pixels, each `step` source pixels long, from the source coordinate `start`.

    Coordinates are pixel edges and are exact, so a crop lands on the very phases of the whole.
    """

    start: Fraction
    step: Fraction
    count: int

    def part(self, first: int, count: int) -> "Axis":
        return Axis(self.start + first * self.step, self.step, count)


@dataclass(frozen=True)
class TapPlan:
    """Output i is the sum over t of weights[i, t] * source[mirror(first[i] + t)].

    `first` never decreases, and when the plan `enlarges` it never grows by more than one.
    """

    first: Indices
    weights: Doubles
    singles: Singles
    enlarges: bool
    core: tuple[int, int]  # the first and last tap of the main lobe; zeros if it is the only lobe

    def reach(self, size: int) -> slice:
        """The pixels that the plan reads from a source of `size`."""
        read = mirror(np.arange(self.first[0], self.first[-1] + self.weights.shape[1]), size)
        return slice(int(read.min()), int(read.max()) + 1)


@cached(LRUCache(_KEPT_BYTES, getsizeof=lambda plan: 2 * plan.weights.nbytes + 1024), lock=Lock())
def plan_axis(kernel: Kernel, axis: Axis, q: int | None = None) -> TapPlan:
    """`q` forces a table, such as the paper's 100."""
    position = axis.start + axis.step / 2 - _HALF
    if enlarges := axis.step <= 1:
        first, weights = _enlarging(kernel, position, axis.step, axis.count, q)
    elif kernel.picks:  # the pixel under each output's centre
        first, weights = floors(position + _HALF, axis.step, axis.count), np.ones((axis.count, 1))
    else:
        first, weights = _reducing(kernel, position, axis.step, axis.count, q)
    return TapPlan(first, weights, weights.astype(np.float32), enlarges, core(kernel, axis.step))


def folded(plan: TapPlan, size: int) -> TapPlan:
    """The same plan, with no more taps than pixels if it reduces the frame to almost nothing."""
    count, taps = plan.weights.shape
    if taps <= max(size, _MANY_TAPS):
        return plan
    sources = mirror(plan.first[:, None] + np.arange(taps), size)
    weights = np.stack(
        [np.bincount(s, w, size) for s, w in zip(sources, plan.weights, strict=True)],
        dtype=np.float64,
    )
    return TapPlan(np.zeros(count, np.int64), weights, weights.astype(np.float32), False, (0, 0))


def core(kernel: Kernel, step: Fraction) -> tuple[int, int]:
    if ilut(kernel, 2).weights.min() >= 0:
        return 0, 0
    scale = max(step, Fraction(1))
    return math.floor((kernel.support - 1) * scale), math.ceil((kernel.support + 1) * scale) - 1


def mirror(index: Indices, size: int) -> Indices:
    """The pixel that `index` shows when the frame is continued as ... b a | a b ..."""
    wrapped = index % (2 * size)
    return np.minimum(wrapped, 2 * size - 1 - wrapped)


def _enlarging(
    kernel: Kernel, position: Fraction, step: Fraction, count: int, q: int | None
) -> tuple[Indices, Doubles]:
    q = q or q_for(position, step)
    before, phase = np.divmod(floors(position * q + _HALF, step * q, count), q)
    return before - (kernel.support - 1), ilut(kernel, q).weights[phase]


def _reducing(
    kernel: Kernel, position: Fraction, step: Fraction, count: int, q: int | None
) -> tuple[Indices, Doubles]:
    """The kernel is stretched by `step`, so pixel k weighs h((position - k) / step), normalised."""
    radius = kernel.support * step
    first = floors(position - radius, step, count) + 1
    sources = first[:, None] + np.arange(math.ceil(2 * radius))
    # The distance is i + (position - k) / step: a whole number, plus a term that only k decides.
    q = q or q_for(position / step, 1 / step)
    lowest, span = int(first[0]), int(sources[-1, -1] - first[0]) + 1
    terms = floors((position - lowest) / step * q + _HALF, -q / step, span)
    weights = ilut(kernel, q).at(terms[sources - lowest] + q * np.arange(count)[:, None])
    return first, weights / weights.sum(axis=1, keepdims=True)


def floors(start: Fraction, step: Fraction, count: int) -> Indices:
    """floor(start + i * step) for i below `count`, with no rounding error."""
    scale = math.lcm(start.denominator, step.denominator)
    offset, stride = int(start * scale), int(step * scale)
    fits = max(abs(offset) + abs(stride) * count, scale) < 1 << 62
    numbers = np.arange(count, dtype=np.int64 if fits else object)
    return np.asarray((offset + stride * numbers) // scale, np.int64)
