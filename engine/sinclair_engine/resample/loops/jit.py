"""Compiles the loops, and keeps the machine code where even a read-only install can find it."""

import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.extending import register_jitable

from sinclair_engine.resample.loops.code_cache import CacheStatus, cached
from sinclair_engine.runtime.version import loops_version

Function = TypeVar("Function", bound=Callable[..., Any])
_CONFIG_LOCK = Lock()
CACHE_STATUSES: set[CacheStatus] = set()
"""How this process has found the loops that it uses."""


def allocating(function: Function) -> Function:
    """Marks a function that compiled loops may call, and that makes arrays."""
    return cast(Function, register_jitable(error_model="numpy")(function))


def step(function: Function) -> Function:
    """Marks one that makes none. It then counts no references, each an atomic operation."""
    return cast(Function, register_jitable(error_model="numpy", _nrt=False)(function))


def inlined(function: Function) -> Function:
    """Like `step`, for a function that must be compiled into its caller to see its constants."""
    options = {"error_model": "numpy", "_nrt": False, "forceinline": True}
    return cast(Function, register_jitable(**options)(function))


def compile_loop(function: Function, signature: Any) -> Function:
    """Compiles `function` now, or loads it, and gives its machine code's entry point.

    That never compiles again, and skips numba's dispatch, which types named tuples in Python on
    every call. In return the caller answers for the arguments matching `signature`.

    numba checks its cache against one source file only, and not against the bounds-check flag,
    so the folder's name carries both the version of all the loops and that flag.
    """

    def build(folder: Path | None) -> Function:
        options = {"nogil": True, "error_model": "numpy", "cache": folder is not None}
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
        try:
            return cast(
                Function, numba.njit(signature, **options)(function).get_overload(signature)
            )
        finally:
            numba.config.CACHE_DIR = theirs

    version = loops_version() + ("-checked" if numba.config.BOUNDSCHECK else "")
    with _CONFIG_LOCK:
        loop, status = cached(version, _folder_name(function), build)
    CACHE_STATUSES.add(status)
    return loop


def _folder_name(function: Callable[..., Any]) -> str:
    """It covers all for which numba would compile again, so that a folder is never rewritten."""
    source = Path(function.__code__.co_filename)
    processor = numba.config.CPU_NAME or binding.get_host_cpu_name(), sorted(cpu_features())
    inputs = source, source.stat().st_mtime_ns, sys.version, processor
    digest = hashlib.blake2b(ascii(inputs).encode(), digest_size=8).hexdigest()
    return f"{source.stem}-{function.__name__.strip('_')}-{digest}"


def read_only(element: Any, dimensions: int = 1) -> Any:
    """The numba type of a contiguous array that a loop only reads."""
    return numba.types.Array(element, dimensions, "C", readonly=True)


def has_vectors() -> bool:
    """Whether to run the explicit vectors: on AVX2 with FMA, unless SINCLAIR_PORTABLE is set."""
    if os.environ.get("SINCLAIR_PORTABLE", "").lower() in ("1", "true", "yes", "on"):
        return False
    return {"+avx2", "+fma"} <= cpu_features()


def cpu_features() -> set[str]:
    """Those that numba compiles for."""
    features = numba.config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten() if numba.config.ENABLE_AVX else ""
    return set(features.split(","))
