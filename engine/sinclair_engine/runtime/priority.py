"""How the threads of an engine process stand with Linux's scheduler. Elsewhere this does nothing.

A thread cannot take back a niceness, so work that a reader may come to wait for keeps its full
share, and only gives way at the moment that something else wakes.
"""

import ctypes
import os
import platform
import struct
import sys
from contextlib import suppress

_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
_LONG_SLICE_NS = 50_000_000
_LIBC = ctypes.PyDLL(None)


def give_way(niceness: int = 0) -> None:
    """For the calling thread, and the threads that it starts."""
    if sys.platform != "linux":
        return
    with suppress(OSError):  # a sandbox may forbid it
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        niceness = os.nice(niceness)
        # Since Linux 6.12, a thread that asks for long slices is interrupted for any other.
        if call := _SCHED_SETATTR.get(platform.machine()):
            fields = 48, os.SCHED_BATCH, 0, niceness, 0, _LONG_SLICE_NS, 0, 0
            _LIBC.syscall(call, 0, struct.pack("=IIQiIQQQ", *fields), 0)


def current_core() -> int:
    return int(_LIBC.sched_getcpu()) if sys.platform == "linux" else 0


def keep_off(core: int, thread: int) -> None:
    """Linux takes a halted virtual core for a busy one, and often wakes a thread on the waker's."""
    if sys.platform == "linux":
        with suppress(OSError):  # there may be no other core
            os.sched_setaffinity(thread, os.sched_getaffinity(0) - {core})
