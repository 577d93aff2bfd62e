"""Keeps a share that hangs from stopping the service: its files are looked at only in threads.

A thread would slow a cache hit, so a folder that lies wholly on local disks does without.
"""

import asyncio
import os
import re
from collections import defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path

from sinclair_engine.errors import BusyError
from sinclair_engine.jobs.origin import file_version
from sinclair_engine.runtime.exhaustion import raise_if_exhausted
from sinclair_service.concurrency.daemon_threads import DaemonThreads

SECONDS, _THREADS = 5, 8
NO_ANSWER = "the folder cannot be reached; its share does not answer"
_LOCAL = re.compile(rb"(ext[234]|xfs|btrfs|zfs|f2fs|vfat|exfat|ntfs3|tmpfs|overlay|squashfs) ")


class Shares:
    """Each device has its threads, so that the files of the others are still served."""

    def __init__(self) -> None:
        self._scanned = self._has_share = False
        self._by_device = defaultdict[str, DaemonThreads](partial(DaemonThreads, _THREADS))
        self.scan_threads = DaemonThreads(4)

    @property
    def all_local(self) -> bool:
        return self._scanned and not self._has_share

    @property
    def any_hangs(self) -> bool:
        return any(threads.longest_call >= SECONDS for threads in self._by_device.values())

    def record_scan(self, devices: set[int], whole_folder: bool) -> None:
        """What has once been a share may be mounted again, so it stays one."""
        if not devices <= _local_devices():
            self._has_share = True
        if whole_folder:
            self._scanned = True

    async def version(self, path: str, device: str) -> str | None:
        """While one call hangs, the others are refused at once."""
        if (threads := self._by_device[device]).longest_call < SECONDS:
            with suppress(TimeoutError):
                async with asyncio.timeout(SECONDS):
                    return await threads.run(partial(version_now, path))
        raise BusyError(NO_ANSWER)


def version_now(path: str) -> str | None:
    try:
        return file_version(os.stat(path))  # noqa: PTH116
    except OSError as error:
        raise_if_exhausted(error)
        return None


def _local_devices() -> set[int]:
    """By proc_pid_mountinfo(5). A device that is not listed, or of another type, is not local."""
    try:
        lines = Path("/proc/self/mountinfo").read_bytes().splitlines()
    except OSError as error:
        raise_if_exhausted(error)
        return set()
    mounts = (line.partition(b" - ") for line in lines)
    numbers = (mount.split()[2] for mount, _, file_system in mounts if _LOCAL.match(file_system))
    return {os.makedev(*map(int, number.split(b":"))) for number in numbers}
