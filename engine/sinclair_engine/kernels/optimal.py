"""The least-squares kernels: the paper's H_L (Theorem 1), and the family around it.

At each phase the weights w minimise the error of interpolating a wave of frequency f,

    integral over |f| <= 1/2 of  S(f) |sum_k w_k exp(2 pi i f d_k) - 1|^2  df,

under the constraint sum(w) = 1. With r the autocorrelation of the spectrum S, that is
w'Rw - 2 w'r(d) plus a constant, where R_jk = r(j - k). For a flat spectrum r is sinc and R is the
identity, which gives Theorem 1:  w_k = sinc(d_k) + (1 - sum_j sinc(d_j)) / 2L.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.kernels.classic import cubic6

Autocorrelation = Callable[[Doubles], Doubles]


def least_squares(
    d: Doubles, autocorrelation: Autocorrelation = np.sinc, degree: int = 0
) -> Doubles:
    """The best weights among those that reproduce polynomials up to `degree`.

    The constraints enter as Lagrange multipliers, as the paper's closing section suggests.
    """
    taps = d.shape[1]
    offsets = np.arange(taps, dtype=np.float64)
    powers = np.arange(degree + 1)[:, None]
    # sum(w d^n) = 0 for n = 1 .. degree is the same as sum(w k^n) = x^n, where x is the position
    # counted from the first tap. In that form one matrix serves every phase.
    moments = offsets**powers
    system = np.block(
        [
            [autocorrelation(offsets[:, None] - offsets), moments.T],
            [moments, np.zeros((degree + 1, degree + 1))],
        ]
    )
    targets = np.vstack([autocorrelation(d).T, d[:, 0] ** powers])
    return np.ascontiguousarray(np.linalg.solve(system, targets)[:taps].T, dtype=np.float64)


def averaged(d: Doubles, blend: float) -> Doubles:
    """The paper's A_3, which trades some of H_3's sharpness for less of its ripple."""
    return blend * least_squares(d) + (1 - blend) * cubic6(d)


def natural(lag: Doubles, longest: int = 8) -> Doubles:
    """The autocorrelation of S(f) = (0.02^2 + f^2)^-2: images hold their energy at low f."""
    return np.asarray(_natural_series(longest)(np.abs(lag)))


@cache
def _natural_series(longest: int) -> np.polynomial.Chebyshev:
    """It is smooth, so a series on the lags that occur replaces the integral, to 1e-14."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    f = (nodes + 1) / 4
    spectrum = weights * (0.02**2 + f**2) ** -2
    return np.polynomial.Chebyshev.interpolate(
        lambda lag: np.cos(2 * np.pi * np.outer(lag, f)) @ spectrum / spectrum.sum(),
        4 + 4 * longest,
        [0, longest],
    )
