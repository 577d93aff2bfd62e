"""Does ahead of time all that a first request would otherwise wait for."""

import gc
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages
from typing import get_args

import numpy as np

from sinclair_engine.encode.formats import FORMATS
from sinclair_engine.kernels.catalogue import catalogue
from sinclair_engine.kernels.ilut import FINEST_Q, ilut
from sinclair_engine.pool.compiling import compile_apart, load_loops
from sinclair_engine.resample.loops.code_cache import CacheStatus
from sinclair_engine.resample.loops.jit import CACHE_STATUSES

_COMMON_Q = (1, 2, 3, 4, 6, 8, 16, 200)  # zooms 1, 1.5, 2, 3, 4 and 8; reductions on the 1% grid


def warm_up() -> CacheStatus:
    """Gives the worst status in which it found any compiled code."""
    # A job imports what it needs when it runs.
    for module in walk_packages([str(Path(__file__).parents[1])], "sinclair_engine."):
        if not module.name.startswith(f"{__package__}."):
            import_module(module.name)
    if compile_apart():
        CACHE_STATUSES.add("missing")
    load_loops()
    for kernel in catalogue().values():
        for q in _COMMON_Q:
            ilut(kernel, q)
    for name in ("h2", "w3"):  # a viewer's pan lands on any phase
        ilut(catalogue()[name], FINEST_Q)
    blank = np.zeros((8, 8), np.uint8)
    for image_format in FORMATS.values():
        image_format.encode(blank, 90, None)
    gc.collect()
    gc.freeze()  # numba leaves many objects, which each full collection would visit again
    return max(CACHE_STATUSES, key=get_args(CacheStatus).index)
