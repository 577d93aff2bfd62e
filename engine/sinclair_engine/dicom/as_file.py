"""Opens whatever a Python program may hold a DICOM object as."""

import copy
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from pydicom import Dataset, FileMetaDataset, uid
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_dataset, write_file_meta_info

from sinclair_engine.errors import InvalidRequestError, UnreadableError

Readable = str | os.PathLike[str] | bytes | bytearray | memoryview | BinaryIO | Dataset


@contextmanager
def as_file(source: Readable) -> Iterator[BinaryIO]:
    """An open file stays open, and where it was. A data set stays unchanged."""
    # A path may be spelled in bytes too, but holds no zero, as every DICOM file does.
    if isinstance(source, bytes) and b"\0" not in source and os.path.isfile(source):  # noqa: PTH113
        source = os.fsdecode(source)
    if isinstance(source, str | os.PathLike):
        with Path(source).open("rb") as file:
            yield file
    elif isinstance(source, Dataset):
        yield io.BytesIO(_encoded(source))
    elif isinstance(source, bytes | bytearray | memoryview):
        yield io.BytesIO(source)
    elif isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
        raise InvalidRequestError("give a path, bytes, a pydicom Dataset or a file opened as 'rb'")
    elif hasattr(source, "seekable") and source.seekable():
        position = source.tell()
        try:
            yield source
        finally:
            source.seek(position)
    else:
        yield io.BytesIO(source.read())


def files_of(sources: Readable | Iterable[Readable]) -> list[Readable]:
    """A folder stands for all the files beneath it."""
    if isinstance(sources, str | os.PathLike) and Path(sources).is_dir():
        return [path for path in sorted(Path(sources).rglob("*")) if path.is_file()]
    one = isinstance(sources, str | os.PathLike | bytes | bytearray | memoryview | Dataset)
    return cast(list[Readable], [sources] if one or hasattr(sources, "read") else [*sources])  # type: ignore[misc]


def _encoded(dataset: Dataset) -> bytes:
    """Going through bytes means that one reader, with all its rules, serves every way in."""
    syntax = getattr(dataset, "file_meta", {}).get("TransferSyntaxUID")
    meta, buffer = FileMetaDataset(), DicomBytesIO()
    if syntax and syntax != uid.DeflatedExplicitVRLittleEndian:
        meta.TransferSyntaxUID = syntax
    implicit, little_endian = dataset.original_encoding
    buffer.write(bytes(128) + b"DICM")
    try:
        buffer.is_implicit_VR, buffer.is_little_endian = False, True
        write_file_meta_info(buffer, meta, enforce_standard=False)
        buffer.is_implicit_VR = bool(implicit)
        buffer.is_little_endian = (
            syntax != uid.ExplicitVRBigEndian if syntax else little_endian is not False
        )
        write_dataset(buffer, copy.deepcopy(dataset[:]))  # it settles ambiguous VRs in place
    except Exception as error:  # pydicom raises many kinds, and their text may quote patient data
        raise UnreadableError("the data set holds a value that pydicom cannot encode") from error
    return buffer.getvalue()
