"""The kernels beyond the paper's, against values that were computed apart from this project."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sinclair_engine import frequency_error, kernel_values
from sinclair_engine.kernels.optimal import least_squares
from tests.support import reference

AT_A_QUARTER = {
    "h1": (0.3415, "0.80011 0.19989"),
    "h2": (0.2301, "-0.15300 0.92738 0.32717 -0.10155"),
    "h3": (0.1857, "0.08776 -0.19233 0.88805 0.28783 -0.14089 0.06958"),
    "h2-linear": (0.2303, "-0.14488 0.93009 0.32446 -0.10967"),
    "h3-quadratic": (0.2006, "0.04361 -0.18561 0.92074 0.32158 -0.13100 0.03068"),
    "w2": (0.2638, "-0.07662 0.85318 0.27258 -0.04914"),
    "w3": (0.2105, "0.03106 -0.14088 0.88940 0.29367 -0.09689 0.02365"),
    "w4": (0.1781, "-0.01814 0.06986 -0.16811 0.89658 0.29789 -0.11875 0.05566 -0.01499"),
}
ERRORS = {"linear": 0.3454, "keys": 0.2809, "cubic6": 0.2299, "lanczos3": 0.2252}
ERRORS |= {"h4": 0.1601, "h5": 0.1429, "h6": 0.1303, "h7": 0.1206, "h8": 0.1127}
ERRORS |= {name: error for name, (error, _) in AT_A_QUARTER.items()}
X = np.linspace(-4.5, 4.5, 181)


@pytest.mark.parametrize("name", AT_A_QUARTER)
def test_weights(name):
    expected = np.array(AT_A_QUARTER[name][1].split(), float)
    taps = np.arange(expected.size) + 1 - expected.size // 2
    assert_allclose(kernel_values(name, 0.25 - taps), expected, atol=6e-6)


@pytest.mark.parametrize("name", ERRORS)
def test_frequency_errors(name):
    assert frequency_error(name) == pytest.approx(ERRORS[name], abs=6e-5)


@pytest.mark.parametrize("blend", [0, 0.3, 1])
def test_the_blend(blend):
    expected = blend * reference.kernel("h3", X) + (1 - blend) * reference.kernel("cubic6", X)
    assert_allclose(kernel_values("a3", X, blend=blend), expected, atol=1e-12)


@pytest.mark.parametrize(("name", "degree"), [("h2-linear", 1), ("h3-quadratic", 2)])
def test_polynomials_are_reproduced(name, degree):
    samples = np.arange(-9, 10)
    assert_allclose(
        kernel_values(name, X[:, None] - samples) @ samples**degree, X**degree, atol=1e-9
    )


def test_a_flat_spectrum_gives_the_papers_kernel_back():
    f = (np.arange(4000) + 0.5) / 8000
    d = np.array([[0.3], [0.71]]) - np.arange(-2, 4)
    weights = least_squares(d, lambda lag: np.cos(2 * np.pi * lag[..., None] * f).mean(-1))
    assert_allclose(weights, reference.kernel("h3", d), atol=1e-6)
