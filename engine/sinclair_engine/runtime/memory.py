"""How much memory we may really use."""

import ctypes
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sinclair_engine.runtime.cgroups import MEMBERSHIP, ROOT, groups

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def physical_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def memory_limit(cgroup: Path = ROOT, membership: Path = MEMBERSHIP) -> int | None:
    """The least limit of our control groups, in bytes."""
    limits = []
    for group in groups("memory", membership):
        for file in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # no such file, or the limit is "max"
                limits.append(int((cgroup / file).read_text()))
    return min((limit for limit in limits if limit < physical_memory()), default=None)


def reuse_buffers() -> None:
    """glibc maps each buffer as large as a slice anew, and its page faults are costly."""
    with suppress(OSError, AttributeError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 4 << 20)
        mallopt(_M_TRIM_THRESHOLD, 16 << 20)


@contextmanager
def lasting_objects() -> Iterator[None]:
    """For large imports: what they make stays, so no collection need visit it, now or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
