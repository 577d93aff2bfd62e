"""Reads the few attributes of a file that an index needs."""

from functools import cache
from typing import BinaryIO

from pydicom import uid
from pydicom.datadict import dictionary_VR
from pydicom.tag import BaseTag, Tag

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.header import parsing, read_header
from sinclair_engine.dicom.pixel_format import frame_count
from sinclair_engine.errors import NoPixelsError
from sinclair_engine.jobs import Entry

_NEEDED = ("NumberOfFrames",)
_PLANE = ("ImagePositionPatient", "ImageOrientationPatient")
_MAX_VALUE_LENGTH = 1024


def read_entry(file: BinaryIO, keywords: tuple[str, ...]) -> Entry:
    wanted = _tags_and_vrs(keywords + _NEEDED + _PLANE)
    header = read_header(file, only=[tag for tag, _ in wanted.values()])
    if header.media_class == uid.MediaStorageDirectoryStorage:
        raise NoPixelsError("the file is a DICOMDIR, which only lists other files")
    header.check_whole()
    with parsing():
        root = header.attributes
        values = {
            name: _value(root, name, wanted[name][1])[:_MAX_VALUE_LENGTH] for name in keywords
        }
        values["AvailableTransferSyntaxUID"] = header.syntax
        return Entry(frame_count(header), {k: v for k, v in values.items() if v}, place(root))


def place(root: Attributes) -> tuple[str, float] | None:
    """The slice's normal, coarsely, and the slice's position along it."""
    position, cosines = map(root.numbers, _PLANE)
    if len(position) != 3 or len(cosines) != 6:
        return None
    a, b, c, d, e, f = cosines
    normal = b * f - c * e, c * d - a * f, a * e - b * d
    direction = ",".join(f"{round(n, 2) + 0.0}" for n in normal)
    return direction, sum(n * p for n, p in zip(normal, position, strict=True))


@cache
def _tags_and_vrs(keywords: tuple[str, ...]) -> dict[str, tuple[BaseTag, str]]:
    return {keyword: (Tag(keyword), dictionary_VR(keyword)) for keyword in keywords}


def _value(root: Attributes, keyword: str, vr: str) -> str:
    if vr in ("US", "IS"):
        return "\\".join(str(int(number)) for number in root.numbers(keyword))
    text = root.text(keyword)
    # Plain ASCII reads the same in every character set; an escape switches to another.
    return text if text.isascii() and "\x1b" not in text else root.prose(keyword)
