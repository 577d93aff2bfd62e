"""Renders DICOM frames, and zooms arrays, with L2-optimal interpolation.

The names in `__all__` are the public interface. Every module beneath this one is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sinclair_engine.errors import (
    InvalidRequestError,
    NoPixelsError,
    NotFoundError,
    SinclairError,
    TooLargeError,
    UnreadableError,
)

if TYPE_CHECKING:
    from sinclair_engine.library import frequency_error, kernel_values, render, render_volume, zoom

__all__ = [
    "InvalidRequestError",
    "NoPixelsError",
    "NotFoundError",
    "SinclairError",
    "TooLargeError",
    "UnreadableError",
    "frequency_error",
    "kernel_values",
    "render",
    "render_volume",
    "zoom",
]


def __getattr__(name: str) -> object:
    """Loads the compiler on first use: the service's own process imports us, and never does."""
    if name in __all__:
        return getattr(import_module("sinclair_engine.library"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
