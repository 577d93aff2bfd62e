"""A kernel in the frequency domain: its Fourier transform, and its distance from the ideal box."""

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.kernels.kernel import Kernel


def fourier_transform(kernel: Kernel, t: Doubles) -> Doubles:
    """F_h(t) for frequencies up to about 10 cycles a pixel. It is real, since h is even."""
    x, dx = _quadrature(kernel.support)
    return np.asarray(2 * np.cos(2 * np.pi * np.multiply.outer(t, x)) @ (kernel(x) * dx))


def frequency_error(kernel: Kernel) -> float:
    """E(h), the L2 distance of F_h from the box; by Parseval, that of h from sinc (Eq.FAE)."""
    x, dx = _quadrature(kernel.support)
    within = 2 * np.sum((kernel(x) - np.sinc(x)) ** 2 * dx)
    beyond = 1 - 2 * np.sum(np.sinc(x) ** 2 * dx)  # sinc squared integrates to one
    return float(np.sqrt(within + beyond))


def _quadrature(support: int) -> tuple[Doubles, Doubles]:
    """Gauss nodes and weights on each half unit of 0..L, where every kernel is smooth."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    starts = np.arange(2 * support)[:, None] / 2
    return (starts + (nodes + 1) / 4).ravel(), np.tile(weights / 4, 2 * support)
