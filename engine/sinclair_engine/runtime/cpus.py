"""How many processors we may really use."""

import math
import os
from contextlib import suppress
from pathlib import Path

from sinclair_engine.runtime.cgroups import MEMBERSHIP, ROOT, groups


def available_cpus(cgroup: Path = ROOT, membership: Path = MEMBERSHIP) -> int:
    """Those we may run on, or the least quota of our control groups if that is less."""
    count = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    for group in groups("cpu", membership):
        v1 = cgroup / "cpu" / group
        for files in (
            [cgroup / group / "cpu.max"],
            [v1 / "cpu.cfs_quota_us", v1 / "cpu.cfs_period_us"],
        ):
            with suppress(OSError, ValueError):  # no such file, or the quota is "max"
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                if quota > 0:
                    count = min(count, math.ceil(quota / period))
    return count
