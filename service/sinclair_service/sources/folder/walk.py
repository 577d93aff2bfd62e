"""Lists the files under a path, with their versions, reading none of them."""

import os
import stat
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from sinclair_engine.jobs.origin import file_version
from sinclair_engine.metadata.jobs import Skipped


@dataclass
class Walk:
    entering: Callable[[str], None]
    """It is called with each folder, before that is listed."""

    found: dict[str, str | Skipped] = field(default_factory=dict)
    """Each file's version, or why it has none."""

    mounts: dict[str, str] = field(default_factory=dict)
    """The folders that lie on another file system than their parents, and their identities."""

    unreadable: set[str] = field(default_factory=set)
    devices: set[int] = field(default_factory=set)

    def add(self, top: str, leave_out: Path | None) -> None:
        """It follows links, and enters a folder once."""
        entered = {identity(leave_out.stat())} if leave_out and leave_out.exists() else set()
        waiting: list[tuple[str, int | None]] = [(top, None)]
        while waiting:
            path, device = waiting.pop()
            try:
                status = os.stat(path)  # noqa: PTH116 - pathlib would double the time of a restart
                self.devices.add(status.st_dev)
                if stat.S_ISREG(status.st_mode):
                    self.found[path] = file_version(status)
                elif not stat.S_ISDIR(status.st_mode):
                    self.found[path] = Skipped("it is not a regular file")
                elif identity(status) not in entered:
                    entered.add(identity(status))
                    if status.st_dev != (device or Path(path).parent.stat().st_dev):
                        self.mounts[path] = identity(status)
                    self.entering(path)
                    with os.scandir(path) as entries:
                        waiting.extend((entry.path, status.st_dev) for entry in entries)
            except OSError as error:
                if not isinstance(error, FileNotFoundError | NotADirectoryError):
                    self.unreadable.add(path)
                if os.path.lexists(path):
                    self.found[path] = Skipped(f"it cannot be read: {error.strerror}")


def identity(status: os.stat_result) -> str:
    return f"{status.st_dev}:{status.st_ino}"


def has_vanished(path: str, was: str) -> bool:
    """Whether another folder stands where one with files stood, and is empty: a bare mount point.

    The same folder, emptied, is an archive from which everything was deleted.
    """
    try:
        if identity(os.stat(path)) == was:  # noqa: PTH116
            return False
        with os.scandir(path) as entries:
            return all(
                entry.name.startswith(".") or entry.name == "lost+found" for entry in entries
            )
    except OSError:
        return True
