"""What the cutting loops share: four taps along each axis, and the joining of a slab's planes.

A sample is a cubic between its two nearest voxels, with slopes from their neighbours. On an even
grid that is Keys' kernel. If one of the four has no value, the nearest stands alone.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from sinclair_engine.arrays import Doubles, Indices, Singles
from sinclair_engine.resample.loops.jit import inlined, read_only
from sinclair_engine.resample.loops.simd import fused
from sinclair_engine.volume.loops.layout import NO_VALUE

Weights = tuple[Any, Any, Any, Any]
MAXIMUM, MINIMUM, SUM = range(3)
_ZERO, _HALF, _ONE, _NAN = np.float32(0), np.float32(0.5), np.float32(1), np.float32(np.nan)

_NO_VALUE = np.float32(NO_VALUE << 16)
RUN_UNIT = np.float32(2**-16)
"""What `mix_run` counts in, since it leaves each voxel in the high half of its pair."""


class Voxels(NamedTuple):
    values: NDArray[np.int16]  # flat, with their margins
    rescales: Singles  # a slope and an intercept for each slice, flat
    row_pitch: int
    slice_pitch: int


class Spans(NamedTuple):
    """The depths, cut into spans that each lie between two slices, beside one, or in a gap."""

    edges: Doubles
    slices: Indices  # four for each span, flat
    terms: Singles  # four for each span: the shares of its rises in its slopes; NaN in a gap
    kinds: Indices  # the same for spans that have the same terms, rescales and steps


class Cubic(NamedTuple):
    outer: Any  # the share of the neighbouring rise in a slope: a half, or none for linear
    picks: bool
    allowance: Any  # the ringing limit's, or infinite for no limit


Sampler = tuple[Voxels, Spans, Cubic]

_SINGLES, _WHOLE = read_only(types.float32), types.int64
VOXELS = types.NamedTuple([read_only(types.int16), _SINGLES, _WHOLE, _WHOLE], Voxels)
SPANS = types.NamedTuple(
    [read_only(types.float64), read_only(_WHOLE), _SINGLES, read_only(_WHOLE)], Spans
)
CUBIC = types.NamedTuple([types.float32, types.bool_, types.float32], Cubic)


@inlined
def weights(t: Any, picks: bool, before: Any, first: Any, second: Any, after: Any) -> Weights:
    """At `t` from 0 to 1 between a and b. The slope at a is before * (a - z) + first * (b - a)."""
    t = (_ZERO if t < _HALF else _ONE) if picks else t
    rest = _ONE - t
    at_a, at_b = t * rest * rest, -t * t * rest
    rise = t * t * (_ONE + rest + rest) + first * at_a + second * at_b
    return -before * at_a, _ONE - rise + before * at_a, rise - after * at_b, after * at_b


@inlined
def even_weights(t: Any, cubic: Cubic) -> Weights:
    return weights(t, cubic.picks, cubic.outer, _ONE - cubic.outer, _ONE - cubic.outer, cubic.outer)


@inlined
def span_weights(t: Any, span: int, spans: Spans, cubic: Cubic) -> Weights:
    at, terms = np.uint64(4 * span), spans.terms
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    return weights(t, cubic.picks, terms[at], terms[at + one], terms[at + two], terms[at + three])


@inlined
def span_at(depth: float, span: int, spans: Spans, cubic: Cubic) -> tuple[int, Weights]:
    edges = spans.edges
    while span < edges.size - 2 and depth >= edges[span + 1]:
        span += 1
    while span > 0 and depth < edges[span]:
        span -= 1
    t = np.float32((depth - edges[span]) / (edges[span + 1] - edges[span]))
    return span, span_weights(t, span, spans, cubic)


@inlined
def within(
    at: float, pace: float, low: float, high: float, start: int, stop: int
) -> tuple[int, int]:
    """Narrows a row to the samples whose coordinate lies from `low` to `high`."""
    if abs(pace) < 1e-12:
        return start, stop if low <= at <= high else start
    one, other = (low - at) / pace, (high - at) / pace
    first, last = max(min(one, other), start), min(max(one, other), stop - 1)
    return (int(np.ceil(first)), int(np.floor(last)) + 1) if first <= last else (start, start)


@inlined
def mix(before: Any, a: Any, b: Any, after: Any, w: Weights, allowance: Any) -> Any:
    """It is held to the ringing limit. NaN stays NaN."""
    value = fused(w[3], after, fused(w[2], b, fused(w[1], a, w[0] * before)))
    up, down = abs(a - before), abs(after - b)
    slope = up if up < down else down  # where it is 0 and there is no limit, the bounds are NaN
    low = fused(-allowance, slope, a if a < b else b)
    high = fused(allowance, slope, a if a > b else b)
    value = low if low > value else value
    return high if high < value else value


@inlined
def mix_or_nearest(before: Any, a: Any, b: Any, after: Any, w: Weights, allowance: Any) -> Any:
    value = mix(before, a, b, after, w, allowance)
    return value if value == value else a if w[1] > w[2] else b


@inlined
def as_single(voxel: Any) -> Any:
    return _NAN if voxel == NO_VALUE else np.float32(voxel)


@inlined
def mix_run(pairs: NDArray[np.int32], at: int, w: Weights, allowance: Any) -> Any:
    """Of the four voxels in pairs 2 * at and 2 * at + 1. Pairs fill a vector as floats do."""
    low, high = pairs[np.uint64(2 * at)], pairs[np.uint64(2 * at + 1)]
    before, a = np.float32(np.int32(low << 16)), np.float32(np.int32(low & -0x10000))
    b, after = np.float32(np.int32(high << 16)), np.float32(np.int32(high & -0x10000))
    one, other = a if a < b else b, before if before < after else after
    return (
        _NAN
        if (one if one < other else other) == _NO_VALUE
        else mix(before, a, b, after, w, allowance)
    )


@inlined
def join(values: Singles, count: int, mode: int, out: Singles, counts: Singles, at: int) -> None:
    """Takes one plane's values into a slab's. That begins as NaN, or for a sum as zeros."""
    if mode == SUM:
        for x in range(count):
            value, to = values[np.uint64(x)], np.uint64(at + x)
            out[to] += value if value == value else _ZERO
            counts[to] += _ONE if value == value else _ZERO
    else:
        sign = _ONE if mode == MAXIMUM else -_ONE
        for x in range(count):
            value, held = values[np.uint64(x)], out[np.uint64(at + x)]
            out[np.uint64(at + x)] = (
                value if (sign * value > sign * held) | (held != held) else held
            )
