"""Keeps compiled code between runs, and never loads any that is not as it was written.

numba does not check what it loads, and damaged machine code may crash, or draw a wrong picture. So
each loop has a folder with a checksum, which is filled elsewhere and moved into place whole.
"""

import hashlib
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal, TypeVar

from sinclair_engine.runtime.cache_folder import cache_folder

Loop = TypeVar("Loop")
CacheStatus = Literal["loaded", "missing", "not kept", "damaged"]
"""How the code was found, from the best to the worst."""

_CHECKSUM = "checksum"


def cached(
    version: str, name: str, build: Callable[[Path | None], Loop]
) -> tuple[Loop, CacheStatus]:
    """`build` loads the loop from a folder, or else compiles it into that folder."""
    parent = cache_folder("compiled", version)
    if parent is None:
        return build(None), "not kept"
    folder = parent / name
    status: CacheStatus = "damaged" if folder.exists() or folder.is_symlink() else "missing"
    with suppress(OSError):
        if (folder / _CHECKSUM).read_bytes() == _digest(folder):
            return build(folder), "loaded"
    try:
        with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as scratch:
            draft = Path(scratch, "draft")
            loop = build(draft)
            with suppress(OSError):  # another process has finished first
                (draft / _CHECKSUM).write_bytes(_digest(draft))
                if status == "damaged":
                    folder.rename(Path(scratch, "damaged"))
                draft.rename(folder)
        return loop, status
    except OSError:  # the disk is full, or the folder was removed meanwhile
        return build(None), "not kept"


def _digest(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for file in sorted(folder.rglob("*.nb[ci]")):
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest().encode()
