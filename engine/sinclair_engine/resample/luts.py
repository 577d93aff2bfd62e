"""The LUTs on either side of a resampler, in the forms that its loops can run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sinclair_engine.arrays import Bytes, Doubles, Pixels, Singles

Curve = Callable[[Pixels], Doubles]
"""Any map. It runs in NumPy, in double precision; `Line` and `Table` run inside the loops."""

UNBOUNDED = 1e8
"""Far past any grey level, yet no weighted sum of such values overflows a 32-bit integer."""


@dataclass(frozen=True)
class Line:
    """clip((x - origin) * gain + bias, low, high).

    A whole-number origin near the window keeps the subtraction exact in single precision, however
    narrow the window and however large the values.
    """

    origin: float = 0.0
    gain: float = 1.0
    bias: float = 0.0
    low: float = -np.inf
    high: float = np.inf

    def __call__(self, x: Pixels) -> Doubles:
        return np.asarray(np.clip(self.unclipped(x.astype(np.float64)), self.low, self.high))

    def unclipped(self, x: Any) -> Any:
        """Of one number, or of an array."""
        return (x - self.origin) * self.gain + self.bias


@dataclass(frozen=True)
class Table:
    """values[x - first], for whole numbers x."""

    first: int
    values: Singles

    def __call__(self, x: Pixels) -> Doubles:
        return self.values.take(x.astype(np.int64) - self.first, mode="clip").astype(np.float64)


class Luts(NamedTuple):
    """What happens to values on their way through a resampler."""

    before: Curve
    after: Bytes | None = None  # a table for the rounded result, else a clamp to 0..255
    limited: bool = False  # whether the ringing limit applies
