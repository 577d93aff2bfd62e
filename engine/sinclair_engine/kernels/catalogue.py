"""The kernels on offer, by name."""

from collections.abc import Mapping
from functools import cache, partial

from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.kernels import classic
from sinclair_engine.kernels.kernel import Kernel
from sinclair_engine.kernels.optimal import averaged, least_squares, natural

DEFAULT_BLEND = 0.5


def optimal(support: int, good_for: str = "Research: closer to sinc, with more ripple") -> Kernel:
    """The paper's H_L, for any support L of 1 or more."""
    return Kernel(f"h{support}", support, least_squares, good_for)


def blended(blend: float) -> Kernel:
    good_for = "Between h3 and cubic6, as `blend` says"
    return Kernel("a3", 3, partial(averaged, blend=blend), good_for, parameter=blend)


@cache
def catalogue() -> Mapping[str, Kernel]:
    weighted = partial(least_squares, autocorrelation=natural)
    long = partial(least_squares, autocorrelation=partial(natural, longest=16))
    linear, quadratic = (partial(least_squares, degree=degree) for degree in (1, 2))
    kernels = [
        optimal(1, "The best two-tap kernel; close to linear"),
        optimal(2, "Reading: sharp and fast, and the one kernel with a reader study"),
        optimal(3, "More detail than h2, with more ripple"),
        *(optimal(support) for support in range(4, 9)),
        blended(DEFAULT_BLEND),
        Kernel("h2-linear", 2, linear, "As sharp as h2, and keeps ramps straight"),
        Kernel("h3-quadratic", 3, quadratic, "Sharp, and exact on parabolas", "modality"),
        Kernel("w2", 2, weighted, "Accuracy with four taps", "modality"),
        Kernel("w3", 3, weighted, "Accuracy: close to the ideal on real images", "modality"),
        Kernel("w4", 4, weighted, "Closer to the ideal than w3", "modality"),
        Kernel("w6", 6, long, "Closer still, with twelve taps", "modality"),
        Kernel("w8", 8, long, "The closest to the ideal", "modality"),
        Kernel("linear", 1, classic.linear, "No overshoot at all, at the price of blur"),
        Kernel("keys", 2, classic.keys, "Matching the bicubic of other viewers"),
        Kernel("cubic6", 3, classic.cubic6, "The paper's six-tap baseline"),
        Kernel("lanczos3", 3, classic.lanczos, "Matching the Lanczos of other viewers"),
        Kernel("nearest", 1, classic.nearest, "Seeing the stored pixels; label maps", picks=True),
        Kernel("bspline", 2, classic.bspline, "Smoothing noisy PET and NM", interpolating=False),
    ]
    return {kernel.name: kernel for kernel in kernels}


def kernel_named(name: str, blend: float = DEFAULT_BLEND) -> Kernel:
    name = name.lower()
    if name not in catalogue():
        raise InvalidRequestError(f"kernel is unknown; use one of {', '.join(catalogue())}")
    if not 0 <= blend <= 1:
        raise InvalidRequestError("blend must be a decimal from 0 to 1")
    return blended(blend) if name == "a3" else catalogue()[name]
