"""What crosses between processes: small jobs in, encoded bytes out."""

import os
from typing import NamedTuple

from sinclair_engine.request import RenderRequest


class SourceFile(NamedTuple):
    """One version of one file. The engine refuses to read any other version."""

    path: str
    version: str
    keep: bool = True  # whether what is read from it may stay in the frame cache


class RenderJob(NamedTuple):
    file: SourceFile
    frame: int
    request: RenderRequest


class IndexJob(NamedTuple):
    """Asks for each file's `Entry`, or for why it is `Skipped`."""

    files: tuple[SourceFile, ...]
    keywords: tuple[str, ...]


class Entry(NamedTuple):
    frames: int  # 0 for an object that is not an image
    values: dict[str, str]
    place: tuple[str, float] | None  # the slice's direction, and how far along it the slice lies


class Skipped(NamedTuple):
    reason: str
    lasting: bool = True  # whether the reason holds for as long as the file stays the same


Job = RenderJob | IndexJob


class Rendered(NamedTuple):
    body: bytes
    warnings: tuple[str, ...]
    seconds: dict[str, float]


def file_version(status: os.stat_result) -> str:
    """The change time is there because copying tools restore the modification time."""
    return f"{status.st_size}_{status.st_mtime_ns}_{status.st_ctime_ns}"
