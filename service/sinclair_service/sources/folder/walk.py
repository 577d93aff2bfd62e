"""Lists the files under a path, with their versions, reading none of them.

Running out of descriptors or memory says nothing of a file, so it ends a walk with a `BusyError`.
"""

import os
import stat
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sinclair_engine.jobs.origin import file_version
from sinclair_engine.runtime.exhaustion import raise_if_exhausted

_NAMES_AT_ONCE = 2048


class Unlisted(NamedTuple):
    """Why a path has no version."""

    reason: str | None  # None if there may be nothing at that path
    unreadable: bool = False  # whether what was there may still be


@dataclass
class Walk:
    entering: Callable[[str], None]
    """It is called with each folder, before that is listed."""

    leave_out: Path | None

    mounts: dict[str, str] = field(default_factory=dict)
    """The folders that lie on another file system than their parents, and their identities."""

    devices: set[int] = field(default_factory=set)

    def files(self, top: str) -> Iterator[tuple[str, str | Unlisted]]:
        """It follows links, and enters a folder once. It keeps nothing for each file."""
        left_out = self.leave_out and status_of(str(self.leave_out))
        entered = {_number(left_out)} if left_out else set()
        # The folders that are being listed, each with its device and the rest of its paths.
        folders: list[tuple[str, int, Iterator[str]]] = [(top, 0, iter([top]))]
        while folders:
            path, device, rest = folders[-1]
            try:
                for path in rest:
                    status = os.stat(path)  # noqa: PTH116 - pathlib would double a restart's time
                    self.devices.add(status.st_dev)
                    if stat.S_ISREG(status.st_mode):
                        yield path, file_version(status)
                    elif not stat.S_ISDIR(status.st_mode):
                        yield path, Unlisted("it is not a regular file")
                    elif _number(status) not in entered:
                        entered.add(_number(status))
                        if status.st_dev != (device or Path(path).parent.stat().st_dev):
                            self.mounts[path] = identity(status)
                        self.entering(path)
                        folders.append((path, status.st_dev, _paths_in(path)))
                        break
                else:
                    folders.pop()
            except _ListingError as failure:
                yield _unlisted(folders.pop()[0], failure.args[0])
            except OSError as error:
                yield _unlisted(path, error)


def identity(status: os.stat_result) -> str:
    return f"{status.st_dev}:{status.st_ino}"


def status_of(path: str, follow_symlinks: bool = True) -> os.stat_result | None:
    try:
        return os.stat(path, follow_symlinks=follow_symlinks)  # noqa: PTH116
    except OSError as error:
        raise_if_exhausted(error)
        return None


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
    except OSError as error:
        raise_if_exhausted(error)
        return True


class _ListingError(Exception):
    """Its argument is the error of a folder's listing, and not that of one of its entries."""


def _paths_in(folder: str) -> Iterator[str]:
    """Only a large folder keeps its descriptor while those beneath it are listed."""
    try:
        with os.scandir(folder) as entries:
            while True:
                paths = sorted(entry.path for entry in islice(entries, _NAMES_AT_ONCE))
                if len(paths) < _NAMES_AT_ONCE:
                    break
                yield from paths
    except OSError as error:
        raise _ListingError(error) from None
    yield from paths


def _unlisted(path: str, error: OSError) -> tuple[str, Unlisted]:
    raise_if_exhausted(error)
    reason = f"it cannot be read: {error.strerror}" if status_of(path, False) else None
    return path, Unlisted(reason, not isinstance(error, FileNotFoundError | NotADirectoryError))


def _number(status: os.stat_result) -> int:
    """Its identity in less memory."""
    return status.st_dev << 64 | status.st_ino
