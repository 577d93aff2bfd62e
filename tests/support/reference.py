"""Plain float64 references, written from the formulas. They share no code with the engine."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from scipy.fft import dctn, idctn
from scipy.linalg import null_space


def support(name):
    fixed = {"nearest": 1, "linear": 1, "keys": 2, "cubic6": 3, "lanczos3": 3, "bspline": 2}
    return fixed.get(name) or int(name[1])


@cache
def _spectrum():
    f = (np.arange(4000) + 0.5) / 8000
    return f, (0.02**2 + f**2) ** -2


def _fitted(name, d):
    """The weights at the distances `d`, by least squares in the null space of the constraints."""
    degree = {"h2-linear": 1, "h3-quadratic": 2}.get(name, 0)
    constraints = d ** np.arange(degree + 1)[:, None]
    particular, free = np.linalg.pinv(constraints)[:, 0], null_space(constraints)
    if name[0] == "h":
        return particular + free @ free.T @ (np.sinc(d) - particular)
    f, spectrum = _spectrum()
    waves = np.sqrt(spectrum)[:, None] * np.exp(2j * np.pi * np.outer(f, d))
    system, wanted = waves @ free, np.sqrt(spectrum) - waves @ particular
    stacked = [np.concatenate([part.real, part.imag]) for part in (system, wanted)]
    return particular + free @ np.linalg.lstsq(*stacked)[0]


@cache
def _fitted_polynomials(name):
    """Each tap's weight as a function of the phase, which is smooth."""
    phases, size = (1 - np.cos(np.linspace(0, np.pi, 16))) / 2, support(name)
    weights = [_fitted(name, phase - np.arange(1 - size, size + 1)) for phase in phases]
    return np.polynomial.chebyshev.chebfit(2 * phases - 1, weights, 15)


def kernel(name, x):
    """h(x)."""
    x = np.asarray(x, float)
    a, size = np.abs(x), support(name)
    siblings = (x - np.floor(x))[..., None] - np.arange(1 - size, size + 1)
    if name == "nearest":
        return np.where((x >= -0.5) & (x < 0.5), 1.0, 0.0)
    if name == "linear":
        h = 1 - a
    elif name == "keys":
        h = np.where(a < 1, 1.5 * a**3 - 2.5 * a**2 + 1, -0.5 * a**3 + 2.5 * a**2 - 4 * a + 2)
    elif name == "cubic6":
        inner, middle = 6 * a**3 - 11 * a**2 + 5, -3 * a**3 + 16 * a**2 - 27 * a + 14
        h = np.where(a < 1, inner, np.where(a < 2, middle, a**3 - 8 * a**2 + 21 * a - 18)) / 5
    elif name == "lanczos3":
        h = np.sinc(x) * np.sinc(x / 3) / (np.sinc(siblings) * np.sinc(siblings / 3)).sum(-1)
    elif name == "bspline":
        h = (np.maximum(2 - a, 0) ** 3 - 4 * np.maximum(1 - a, 0) ** 3) / 6
    elif name == "a3":
        h = (kernel("h3", x) + kernel("cubic6", x)) / 2
    elif name[0] == "w" or "-" in name:
        weights = np.polynomial.chebyshev.chebval(2 * (x % 1) - 1, _fitted_polynomials(name))
        h = np.choose((size - 1 - np.floor(x)).astype(int), weights, mode="clip")
    else:
        h = np.sinc(x) + (1 - np.sinc(siblings).sum(-1)) / (2 * size)
    return np.where(a < size, h, 0)


def matrix(name, size, zoom, start=0, count=None):
    """Row i holds the weight of each source pixel in output pixel i."""
    zoom, start, half = Fraction(str(zoom)), Fraction(str(start)), Fraction(1, 2)
    count = count or max(1, math.floor(size * zoom + half))
    scale = 1 if name == "nearest" else min(zoom, 1)
    rows = np.zeros((count, size))
    for i in range(count):
        position = start + (i + half) / zoom - half
        radius = support(name) / scale
        sources = np.arange(math.floor(position - radius), math.ceil(position + radius) + 1)
        # Rounding puts the box's edges exactly where they are.
        weights = kernel(name, np.round((float(position) - sources) * float(scale), 10))
        np.add.at(rows[i], mirrored(sources, size), weights / weights.sum())
    return rows


def zoomed(values, zoom, name="h2", start=(0, 0), size=(None, None), limited=False):
    """`start` and `size` are (x, y). The result is neither rounded nor clipped."""
    for axis, origin, count in zip((1, 0), start, size, strict=True):
        source = np.moveaxis(values, axis, 0).astype(float)
        result = np.tensordot(matrix(name, len(source), zoom, origin, count), source, 1)
        if limited and kernel(name, 1.5) < 0:
            result = [_limit(row, i, source, name, zoom, origin) for i, row in enumerate(result)]
        values = np.moveaxis(np.array(result), 0, axis)
    return values


def _limit(row, i, source, name, zoom, start):
    """The ringing limit, as docs/kernels.md words it."""
    step, half, size = 1 / Fraction(str(zoom)), Fraction(1, 2), support(name)
    scale = max(step, 1)
    first_tap = math.floor(Fraction(str(start)) + (i + half) * step - half - size * scale) + 1
    taps = np.arange(math.floor((size - 1) * scale) - 1, math.ceil((size + 1) * scale) + 1)
    before, *core, after = source[mirrored(first_tap + taps, len(source))]
    slack = np.minimum(abs(core[0] - before), abs(after - core[-1])) / 2
    return np.clip(row, np.min(core, 0) - slack, np.max(core, 0) + slack)


def mirrored(index, size):
    wrapped = index % (2 * size)
    return np.where(wrapped < size, wrapped, 2 * size - 1 - wrapped)


def ideal(values, shape):
    """Sinc interpolation of the mirrored frame: its DCT, padded with zeros or cut."""
    common = tuple(slice(min(sides)) for sides in zip(shape, values.shape, strict=True))
    spectrum = np.zeros(shape)
    spectrum[common] = dctn(values.astype(float), norm="ortho")[common]
    return idctn(spectrum, norm="ortho") * np.sqrt(spectrum.size / values.size)


def windowed(x, center, width, function="linear"):
    """PS3.3 C.11.2.1.2, as unrounded grey levels."""
    x = np.asarray(x, float)
    if function == "sigmoid":
        t = 1 / (1 + np.exp(np.minimum(-4 * (x - center) / width, 700)))
    elif function == "linear-exact":
        t = (x - center) / width + 0.5
    elif width == 1:
        t = np.where(x > center - 0.5, 1.0, 0.0)
    else:
        t = (x - (center - 0.5)) / (width - 1) + 0.5
    return 255 * np.clip(t, 0, 1)


def assert_close(picture, expected, within=0.6):
    expected = np.clip(expected, 0, 255)
    assert picture.shape == expected.shape
    assert np.abs(picture - expected).max() <= within
