"""Says which paths of a folder may have changed: by inotify, and by rescans where that fails.

Each folder gets its watch from the scan that lists it, just before it is listed. So no file slips
between the two, nothing is walked on the event loop, and every folder without a watch is known.
"""

import asyncio
import errno
import os
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Lock
from time import monotonic

from inotify_simple import Event, INotify, flags

from sinclair_service.concurrency.daemon_threads import DaemonThreads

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
    def __init__(
        self, root: Path, rescan_seconds: float, notice: Callable[[set[str]], None]
    ) -> None:
        self._root, self._rescan_seconds, self.notice = root, rescan_seconds, notice
        self._lone_file = not root.is_dir()
        self._lock, self._thread = Lock(), DaemonThreads(1)
        self._watched: dict[int, set[str]] = {}  # by way of links, a folder may have several paths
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
                self._watched.setdefault(descriptor, set()).add(folder)
                self._unwatched.pop(folder, None)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._rescan())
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
            while monotonic() < deadline and (events := inotify.read(timeout=0)):
                with self._lock:
                    for event in events:
                        changed |= self._paths_of(event, inotify)
                await asyncio.sleep(_QUIET_SECONDS)
            self.notice({path for path in changed if Path(path).is_relative_to(self._root)})

    def _paths_of(self, event: Event, inotify: INotify) -> set[str]:
        if event.mask & flags.Q_OVERFLOW:
            return {str(self._root)}
        folders = self._watched.get(event.wd, set())
        paths = {f"{folder.rstrip('/')}/{event.name}".rstrip("/") for folder in folders}
        if event.mask & flags.IGNORED:
            self._watched.pop(event.wd, None)
        elif event.mask & flags.MOVED_FROM and event.mask & flags.ISDIR:
            self._drop_watches(tuple(f"{path}/" for path in paths), inotify)
        return paths

    def _drop_watches(self, moved: tuple[str, ...], inotify: INotify) -> None:
        """A watch follows its folder. If that is still ours, its next scan watches it anew."""
        for descriptor, folders in list(self._watched.items()):
            folders -= {folder for folder in folders if f"{folder}/".startswith(moved)}
            if not folders:
                del self._watched[descriptor]
                with suppress(OSError):
                    inotify.rm_watch(descriptor)

    async def _rescan(self) -> None:
        """Network file systems send no events."""
        while True:
            if self._lone_file:  # a replaced file would take its watch with it
                await self._thread.run(lambda: self.watch(str(self._root.parent)))
            await asyncio.sleep(self._rescan_seconds)
            self.notice({str(self._root)})

    async def _rescan_unwatched(self) -> None:
        while True:
            await asyncio.sleep(_FALLBACK_SECONDS)
            with self._lock:
                folders = set(self._unwatched)
            if whole := len(folders) > _MAX_SCANNED_APART or str(self._root) in folders:
                await asyncio.sleep(_IDLE_FOR_EACH_SCAN * self.scan_seconds)
            if folders:  # some may have gone
                await self._thread.run(partial(list, map(self.watch, folders)))
                self.notice({str(self._root)} if whole or self._lone_file else folders)
