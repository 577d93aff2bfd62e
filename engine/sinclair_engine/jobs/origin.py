"""Where a job finds the bytes of an instance or of a frame."""

import os
from pathlib import Path
from typing import NamedTuple


class SourceFile(NamedTuple):
    """One version of one file. The engine refuses to read any other version."""

    path: str
    version: str
    keep: bool = True  # whether what is read from it may stay in the frame cache
    instance: str = ""  # the SOP Instance UID that it must have, if that is in doubt

    @staticmethod
    def of(path: Path) -> "SourceFile":
        return SourceFile(str(path), file_version(path.stat()))


class FetchedFrame(NamedTuple):
    """A frame as DICOMweb gives it: the instance's JSON or its file's start, and its bytes."""

    metadata: SourceFile
    pixels: SourceFile
    syntax: str


Origin = SourceFile | FetchedFrame


def header_file(origin: Origin) -> SourceFile:
    return origin.metadata if isinstance(origin, FetchedFrame) else origin


def pixel_file(origin: Origin) -> tuple[SourceFile, str | None]:
    """With the transfer syntax, if the file holds nothing but one frame."""
    return origin[1:] if isinstance(origin, FetchedFrame) else (origin, None)


def file_version(status: os.stat_result) -> str:
    """The change time is there because copying tools restore the modification time."""
    return f"{status.st_size}_{status.st_mtime_ns}_{status.st_ctime_ns}"
