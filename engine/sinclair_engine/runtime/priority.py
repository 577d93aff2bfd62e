"""How the threads of an engine process stand with Linux's scheduler. Elsewhere this does nothing.

A thread cannot take back a niceness, so work that a reader may come to wait for keeps its full
share, and only gives way at the moment that something else wakes.
"""

import ctypes
import os
import sys
from contextlib import suppress

_LIBC = ctypes.PyDLL(None)


def give_way(niceness: int = 0) -> None:
    """For the calling thread, and the threads that it starts."""
    if sys.platform != "linux":
        return
    with suppress(OSError):  # a sandbox may forbid it
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        os.nice(niceness)


def current_core() -> int:
    return int(_LIBC.sched_getcpu()) if sys.platform == "linux" else 0


def keep_off(core: int, thread: int) -> None:
    """Linux takes a halted virtual core for a busy one, and often wakes a thread on the waker's.

    For a reader who pauses between pictures, that makes each a quarter slower.
    """
    if sys.platform == "linux":
        with suppress(OSError):  # there may be no other core
            os.sched_setaffinity(thread, os.sched_getaffinity(0) - {core})
