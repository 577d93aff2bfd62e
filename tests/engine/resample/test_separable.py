"""Both resamplers against the float64 reference, on seeded random views."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from sinclair_engine.kernels.catalogue import catalogue, kernel_named
from sinclair_engine.resample.luts import Line, Table
from sinclair_engine.resample.separable import resample
from sinclair_engine.resample.tap_plan import Axis, plan_axis
from tests.support import reference

pytestmark = pytest.mark.parametrize("vectors", [True, False], ids=["vectors", "portable"])


def random_view(seed):
    random = np.random.default_rng(seed)
    shape = [int(random.choice([1, 2, 3, 7, 31, 32, 33, random.integers(1, 300)])) for _ in "yx"]
    dtype = random.choice(["u1", "i2", "u2", "f4", "i4", "f8"])
    channels = [3] if seed % 3 == 0 else []
    pixels = random.integers(0, 256 if dtype == "u1" else 4096, shape + channels)
    pixels = (pixels - (2048 if dtype[0] == "i" else 0)).astype(dtype)
    zoom = Fraction(f"{2 ** random.uniform(-6.6, 6):.{random.choice([2, 2, 5])}f}")
    anywhere = [Fraction(f"{random.uniform(0, n):.3f}") for n in shape]
    start = anywhere if seed % 2 else [Fraction(0), Fraction(0)]
    counts = [
        min(330 if seed % 7 else 1100, max(1, int((n - s) * zoom)))
        for n, s in zip(shape, start, strict=True)
    ]
    axes = [Axis(s, 1 / zoom, count) for s, count in zip(start, counts, strict=True)]
    return random, pixels, str(random.choice(list(catalogue()))), axes


def run(pixels, name, axes, input_lut, vectors, **more):
    plans = [plan_axis(kernel_named(name), axis) for axis in axes]
    return resample(pixels, *plans, input_lut, vectors=vectors, **more)


def expected(values, name, axes, limited=False):
    down, across = axes
    start, size = (across.start, down.start), (across.count, down.count)
    return reference.zoomed(values, 1 / down.step, name, start, size, limited)


@pytest.mark.parametrize("seed", range(200))
def test_matches_the_reference(seed, vectors):
    _, pixels, name, axes = random_view(seed)
    gain = 1.3 if pixels.itemsize == 1 else 0.11
    picture = run(pixels, name, axes, Line(100, gain, 60, 0, 255), vectors)
    levels = np.clip((pixels - 100.0) * gain + 60, 0, 255)
    reference.assert_close(picture, expected(levels, name, axes))


@pytest.mark.parametrize("seed", range(400, 480))
def test_the_ringing_limit_matches_the_reference(seed, vectors):
    _, pixels, name, axes = random_view(seed)
    picture = run(pixels, name, axes, Line(gain=0.3), vectors, limited=True)
    reference.assert_close(picture, expected(pixels * 0.3, name, axes, limited=True))


@pytest.mark.parametrize("seed", range(200, 230))
def test_tables_and_float_output(seed, vectors):
    random, pixels, name, axes = random_view(seed)
    table = random.uniform(0, 255, 8192).astype("f4")
    values = run(pixels, name, axes, Table(-2048, table), vectors, rounded=False)
    wanted = expected(table[pixels.astype(int) + 2048], name, axes)
    np.testing.assert_allclose(values, wanted, atol=0.05)


@pytest.mark.parametrize("seed", range(300, 400))
def test_a_crop_equals_the_same_part_of_the_whole(seed, vectors):
    random, pixels, name, axes = random_view(seed)
    firsts = [int(random.integers(axis.count)) for axis in axes]
    parts = [
        a.part(f, int(random.integers(a.count - f)) + 1) for a, f in zip(axes, firsts, strict=True)
    ]
    where = tuple(slice(f, f + part.count) for f, part in zip(firsts, parts, strict=True))
    for rounded, limited in product((True, False), repeat=2):
        whole = run(pixels, name, axes, Line(gain=0.3), vectors, rounded=rounded, limited=limited)
        crop = run(pixels, name, parts, Line(gain=0.3), vectors, rounded=rounded, limited=limited)
        np.testing.assert_array_equal(crop, whole[where])


@pytest.mark.parametrize("name", [k.name for k in catalogue().values() if k.interpolating])
def test_zoom_one_is_exact(name, vectors):
    pixels = np.random.default_rng(1).integers(0, 65536, (37, 41), "u2")
    axes = [Axis(Fraction(0), Fraction(1), n) for n in pixels.shape]
    np.testing.assert_array_equal(run(pixels, name, axes, Line(), vectors, rounded=False), pixels)
