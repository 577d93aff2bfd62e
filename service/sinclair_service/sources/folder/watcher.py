"""Says which paths of a folder may have changed: by inotify, and by rescans where that fails.

Each folder gets its watch from the scan that lists it, just before it is listed. So no file slips
between the two, nothing is walked on the event loop, and every folder without a watch is known.
"""

import asyncio
import errno
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Lock
from time import monotonic

from inotify_simple import INotify, flags

from sinclair_service.concurrency.daemon_threads import DaemonThreads
from sinclair_service.sources.folder.paths import bounded, holds_any, is_under

_MASK = flags.CREATE | flags.DELETE | flags.MOVED_FROM | flags.MOVED_TO | flags.ONLYDIR
_MASK |= flags.MODIFY | flags.CLOSE_WRITE | flags.ATTRIB | flags.DELETE_SELF | flags.MOVE_SELF
_QUIET_SECONDS, _MAX_DELAY_SECONDS = 0.05, 0.5
_FALLBACK_SECONDS, _IDLE_FOR_EACH_SCAN, _MAX_SCANNED_APART = 5, 4, 64
_REASONS = {
    errno.EACCES: "this user has no permission to read them",
    errno.ENOSPC: "no inotify watches are left; raise fs.inotify.max_user_watches",
    errno.EMFILE: "no inotify instances are left; raise fs.inotify.max_user_instances",
    errno.ENOSYS: "this system has no inotify",
}


class Watcher:
    def __init__(self, root: Path, notice: Callable[[set[str]], None]) -> None:
        self._root, self._notice = root, notice
        self._lone_file = not root.is_dir()
        self._lock, self._thread, self._event_thread = Lock(), DaemonThreads(1), DaemonThreads(1)
        self._watched: dict[int, bytes] = {}  # see `_joined`
        self._unwatched: dict[str, str] = {}  # each with the reason
        self.scan_seconds = 0.0
        """How long the last scan of the whole folder took."""
        self._inotify: INotify | int  # or the number of the error that it gave
        try:
            self._inotify = INotify(nonblocking=True)
        except (OSError, AttributeError) as error:  # another system's C library lacks the call
            self._inotify = getattr(error, "errno", errno.ENOSYS)

    def unwatched(self) -> dict[str, int]:
        """How many folders have no watch, for each reason."""
        with self._lock:
            return Counter(self._unwatched.values())

    def watch(self, folder: str) -> None:
        """For threads, since a share may hang."""
        try:
            if isinstance(inotify := self._inotify, int):
                os.stat(folder)  # noqa: PTH116
                raise OSError(inotify, os.strerror(inotify))
            descriptor = inotify.add_watch(folder, _MASK)
        except (FileNotFoundError, NotADirectoryError, ValueError):  # it has gone, or we are closed
            with self._lock:
                self._unwatched.pop(folder, None)
        except OSError as error:
            if Path(folder).name != "lost+found":  # it is root's, on every ext4 file system
                with self._lock:
                    self._unwatched[folder] = _REASONS.get(error.errno or 0, str(error.strerror))
        else:
            with self._lock:
                self._watched[descriptor] = _joined(
                    {*_paths(self._watched.get(descriptor)), folder}
                )
                self._unwatched.pop(folder, None)

    async def watch_a_lone_file(self) -> None:
        """By its folder, since a file that is replaced would take its watch with it."""
        if self._lone_file:
            await self._thread.run(partial(self.watch, str(self._root.parent)))

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._rescan_unwatched())
            if not isinstance(self._inotify, int):
                with self._inotify:
                    await self._follow(self._inotify)

    async def _follow(self, inotify: INotify) -> None:
        """Events come in bursts, so each is followed to its end, for a limited time."""
        loop, readable = asyncio.get_running_loop(), asyncio.Event()
        while True:
            readable.clear()
            loop.add_reader(inotify.fileno(), readable.set)
            try:
                await readable.wait()
            finally:
                loop.remove_reader(inotify.fileno())
            changed, deadline = set[str](), monotonic() + _MAX_DELAY_SECONDS
            while monotonic() < deadline:
                paths = await self._event_thread.run(partial(self._read_events, inotify))
                if paths is None:
                    break
                changed = bounded(changed | paths, str(self._root))
                await asyncio.sleep(_QUIET_SECONDS)
            self._notice(changed)

    def _read_events(self, inotify: INotify) -> set[str] | None:
        """The paths that they name, or None if there are no events."""
        root, changed, moved = str(self._root), set[str](), set[str]()
        try:
            events = inotify.read(timeout=0)
        except (OSError, MemoryError):  # some may be lost
            return {root}
        for event in events:
            with self._lock:
                folders = _paths(self._watched.get(event.wd))
                if event.mask & flags.IGNORED:
                    self._watched.pop(event.wd, None)
            paths = {f"{folder.rstrip('/')}/{event.name}".rstrip("/") for folder in folders}
            changed |= {root} if event.mask & flags.Q_OVERFLOW else paths
            if event.mask & flags.MOVED_FROM and event.mask & flags.ISDIR:
                moved |= paths
        if moved:
            self._drop_watches(moved, inotify)
        return {path for path in changed if holds_any(root, [path])} if events else None

    def _drop_watches(self, moved: set[str], inotify: INotify) -> None:
        """A watch follows its folder. If that is still ours, its next scan watches it anew."""
        any_of_them = re.compile(b"|".join(re.escape(os.fsencode(path)) for path in moved))
        with self._lock:
            watched = self._watched.copy()
        for descriptor in (d for d, joined in watched.items() if any_of_them.search(joined)):
            with self._lock:
                folders = _paths(self._watched.pop(descriptor, None))
                if left := [folder for folder in folders if not is_under(folder, moved)]:
                    self._watched[descriptor] = _joined(left)
                else:
                    with suppress(OSError):
                        inotify.rm_watch(descriptor)

    async def _rescan_unwatched(self) -> None:
        while True:
            await asyncio.sleep(_FALLBACK_SECONDS)
            with self._lock:
                folders = set(self._unwatched)
            if whole := len(folders) > _MAX_SCANNED_APART or str(self._root) in folders:
                await asyncio.sleep(_IDLE_FOR_EACH_SCAN * self.scan_seconds)
            if folders:  # some may have gone
                await self._thread.run(partial(list, map(self.watch, folders)))
                self._notice({str(self._root)} if whole or self._lone_file else folders)


def _joined(paths: Iterable[str]) -> bytes:
    """By way of links, a folder may have several paths. A set for each would double the memory."""
    return os.fsencode("\0".join(paths))


def _paths(joined: bytes | None) -> list[str]:
    return os.fsdecode(joined).split("\0") if joined else []
