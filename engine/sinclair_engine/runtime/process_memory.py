"""How much memory the service's processes really hold."""

import mmap
import os
from contextlib import suppress
from pathlib import Path


def private_bytes() -> list[int]:
    """Of this process and then of each child, without files and shared memory. Only Linux says."""
    pids, found = [str(os.getpid())], []
    with suppress(OSError):
        pids += Path(f"/proc/self/task/{pids[0]}/children").read_text().split()
    for pid in pids:
        with suppress(OSError):
            _, resident, shared, *_ = Path("/proc", pid, "statm").read_text().split()
            found.append((int(resident) - int(shared)) * mmap.PAGESIZE)
    return found
