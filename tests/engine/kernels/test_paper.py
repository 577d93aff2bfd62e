"""The paper's results, from our kernels."""

import numpy as np
import pytest
from numpy import sinc

from sinclair_engine.kernels.catalogue import catalogue, kernel_named, optimal
from sinclair_engine.kernels.frequency import fourier_transform, frequency_error
from sinclair_engine.kernels.kernel import Kernel
from tests.support import reference

X = np.linspace(0, 1, 101)
ERRORS = {
    "h1": 0.3415, "h2": 0.2301, "h3": 0.1857, "h4": 0.1601, "h5": 0.1429, "h6": 0.1303,
    "h7": 0.1206, "h8": 0.1127, "linear": 0.3454, "keys": 0.2809, "cubic6": 0.2299,
    "lanczos3": 0.2252,
}  # fmt: skip


@pytest.mark.parametrize(("name", "error"), ERRORS.items())
def test_frequency_errors(name, error):
    assert frequency_error(kernel_named(name)) == pytest.approx(error, abs=5e-5)


@pytest.mark.parametrize(
    ("support", "piece", "shifts"),
    [
        (1, 0, [1]),
        (2, 0, [1, -1, 2]),
        (2, 1, [1, 2, 3]),
        (3, 0, [1, -1, 2, -2, 3]),
        (3, 1, [1, -1, 2, 3, 4]),
        (3, 2, [1, 2, 3, 4, 5]),
    ],
)
def test_closed_forms_of_corollary_2(support, piece, shifts):
    x = X + piece
    closed = (1 + (2 * support - 1) * sinc(x) - sum(sinc(s - x) for s in shifts)) / (2 * support)
    np.testing.assert_allclose(optimal(support)(x), closed, atol=1e-12)


@pytest.mark.parametrize("support", [1, 2, 5, 12])
def test_theorem_1_as_printed(support):
    x = np.random.default_rng(support).uniform(0, support, 200)
    n, k = np.floor(2 * x), np.arange(2 * support)[:, None]
    terms = sinc((-1) ** (k + n) * x + (k + 1) // 2 + (-1) ** (k + n + 1) * ((n + 1) // 2))
    printed = sinc(x) + (1 - terms.sum(0)) / (2 * support)
    np.testing.assert_allclose(optimal(support)(x), printed, atol=1e-12)


@pytest.mark.parametrize("kernel", [*catalogue().values(), optimal(20)], ids=lambda k: k.name)
def test_interpolation_conditions(kernel):
    whole = np.arange(-kernel.support - 1.0, kernel.support + 2)
    if kernel.interpolating:
        np.testing.assert_array_equal(kernel(whole), whole == 0)
        np.testing.assert_allclose(kernel(whole + 1e-9), whole == 0, atol=1e-7)
    np.testing.assert_allclose(kernel(X[:, None] + whole).sum(1), 1, atol=1e-10)
    x = np.linspace(0.013, kernel.support + 1, 77)
    np.testing.assert_allclose(kernel(x), kernel(-x), atol=1e-9)


@pytest.mark.parametrize("name", catalogue())
def test_kernels_match_the_reference_formulas(name):
    x = np.linspace(-9, 9, 721)
    np.testing.assert_allclose(kernel_named(name)(x), reference.kernel(name, x), atol=1e-7)


def test_the_fit_of_the_error_holds_within_two_percent():
    sizes = np.arange(1, 16)
    errors = np.array([frequency_error(optimal(int(size))) for size in sizes])
    assert np.abs(0.335 * sizes**-0.5258 / errors - 1).max() < 0.02


@pytest.mark.parametrize("support", [1, 2, 3, 4])
def test_no_perturbed_admissible_kernel_does_better(support):
    best, random = optimal(support), np.random.default_rng(support)
    for _ in range(50):
        amplitudes = random.normal(size=(5, 1, 1)) * 10 ** random.uniform(-3, -1)
        rates = random.uniform(0, 6, (5, 1, 1))

        def perturbed(d, amplitudes=amplitudes, rates=rates):
            # Even, zero at whole distances, and summing to zero: still admissible.
            bump = np.abs(np.sin(np.pi * d)) * (amplitudes * np.cos(rates * d)).sum(0)
            return best.formula(d) + bump - bump.mean(axis=1, keepdims=True)

        assert frequency_error(Kernel("other", support, perturbed)) > frequency_error(best)


def test_fourier_transforms():
    t = np.linspace(0, 3, 601)
    np.testing.assert_allclose(
        fourier_transform(kernel_named("linear"), t), sinc(t) ** 2, atol=1e-12
    )
    np.testing.assert_allclose(fourier_transform(kernel_named("nearest"), t), sinc(t), atol=1e-12)
    h2 = fourier_transform(kernel_named("h2"), t)
    assert h2.max() == pytest.approx(1.127, abs=5e-4)
    assert t[h2.argmax()] == pytest.approx(0.23, abs=0.01)


def test_the_error_is_the_distance_from_the_box():
    t = (np.arange(10_000) + 0.5) / 1000
    distance = np.sqrt(2e-3 * ((fourier_transform(kernel_named("h2"), t) - (t < 0.5)) ** 2).sum())
    assert distance == pytest.approx(0.2301, abs=1e-4)
