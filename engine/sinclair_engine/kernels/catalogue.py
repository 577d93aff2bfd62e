"""The kernels on offer, by name."""

from collections.abc import Mapping
from functools import cache

from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.kernels import classic
from sinclair_engine.kernels.kernel import Kernel
from sinclair_engine.kernels.optimal import least_squares


def optimal(support: int, good_for: str = "Research: closer to sinc, with more ripple") -> Kernel:
    """The paper's H_L, for any support L of 1 or more."""
    return Kernel(f"h{support}", support, least_squares, good_for)


@cache
def catalogue() -> Mapping[str, Kernel]:
    kernels = [
        optimal(1, "The best two-tap kernel; close to linear"),
        optimal(2, "Reading: sharp and fast, and the one kernel with a reader study"),
        optimal(3, "More detail than h2, with more ripple"),
        *(optimal(support) for support in range(4, 9)),
        Kernel("linear", 1, classic.linear, "No overshoot at all, at the price of blur"),
        Kernel("keys", 2, classic.keys, "Matching the bicubic of other viewers"),
        Kernel("cubic6", 3, classic.cubic6, "The paper's six-tap baseline"),
        Kernel("lanczos3", 3, classic.lanczos, "Matching the Lanczos of other viewers"),
        Kernel("nearest", 1, classic.nearest, "Seeing the stored pixels; label maps"),
    ]
    return {kernel.name: kernel for kernel in kernels}


def kernel_named(name: str) -> Kernel:
    if name not in catalogue():
        raise InvalidRequestError(f"kernel is unknown; use one of {', '.join(catalogue())}")
    return catalogue()[name]
