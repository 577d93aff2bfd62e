"""Interpolation look-up tables (the paper's Eq.R): a kernel's values at the multiples of 1/Q.

Theorem 2 holds when the sample *positions* are multiples of 1/Q, which is more than asking it of
the zoom: enlarging by 1.37 puts them on multiples of 1/274. So a view takes the Q that it needs.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import lcm
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from sinclair_engine.arrays import Doubles, Indices, Singles
from sinclair_engine.kernels.kernel import Kernel

FINEST_Q = 16384
"""Covers every zoom on the 1% grid up to 64. Other phases are rounded to this table."""

_KEPT_BYTES = 16 << 20


@dataclass(frozen=True)
class Ilut:
    """Row r of `weights` holds the 2L weights at phase r/Q."""

    weights: Doubles
    singles: Singles

    def at(self, r: Indices) -> Doubles:
        """h(r/Q), for any integers r."""
        q, taps = self.weights.shape
        whole, phase = np.divmod(r, q)
        tap = taps // 2 - 1 - whole
        inside = (tap >= 0) & (tap < taps)
        return np.where(inside, self.weights[phase, np.where(inside, tap, 0)], 0.0)


@cached(LRUCache(_KEPT_BYTES, getsizeof=lambda table: table.singles.nbytes * 3 + 1024), lock=Lock())
def ilut(kernel: Kernel, q: int) -> Ilut:
    """The table of `kernel` in steps of 1/q, built once and kept."""
    weights = kernel.weights(np.arange(q) / q)
    weights.flags.writeable = False
    return Ilut(weights, weights.astype(np.float32))


def q_for(*steps: Fraction) -> int:
    """The least Q that holds every sum of whole multiples of `steps`, or else the finest."""
    return min(lcm(*(step.denominator for step in steps)), FINEST_Q)
