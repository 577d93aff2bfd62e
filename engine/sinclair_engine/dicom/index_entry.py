"""Reads the few attributes of a file that an index needs."""

import json
import os
from contextlib import suppress
from functools import cache
from itertools import islice
from threading import Lock
from typing import BinaryIO, NamedTuple

from cachetools import LRUCache, cached
from pydicom import uid
from pydicom.tag import Tag

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.condition import CONDITION, CONDITION_KEYWORDS, condition_of
from sinclair_engine.dicom.fragments import DELIMITER, Fragments
from sinclair_engine.dicom.header import Header, parsing, read_header
from sinclair_engine.dicom.items import UNDEFINED_LENGTH
from sinclair_engine.dicom.meter import Meter
from sinclair_engine.dicom.pixel_format import frame_count
from sinclair_engine.errors import NoPixelsError, UnreadableError

_MAX_ITEMS, _LONGEST_REMEMBERED = 256, 4096
_DELIMITER = DELIMITER + bytes(4)
_UIDS = (0x0020000D, 0x0020000E, 0x00080018)
_AFTER_THE_UIDS = range(max(_UIDS) + 1, 1 << 32)


class Entry(NamedTuple):
    frames: int  # 0 for an object that is not an image
    values: dict[str, str]
    whole: bool = True  # false if the file ends inside its pixel data


def read_entry(file: BinaryIO, keywords: tuple[str, ...], meter: Meter | None = None) -> Entry:
    """`Sequence.Keyword` asks for an attribute of each item. The items are then given as JSON."""
    header = read_header(file, only=_tags(keywords + CONDITION_KEYWORDS), meter=meter)
    if header.media_class == uid.MediaStorageDirectoryStorage:
        raise NoPixelsError("the file is a DICOMDIR, which only lists other files")
    header.check_whole()
    with parsing():
        root = header.attributes
        values = {
            name: _items_as_json(root, name, nested) if nested else root.as_text(name)
            for name, nested in _by_sequence(keywords).items()
        }
        values["AvailableTransferSyntaxUID"] = header.syntax
        whole = is_whole(header, file)
        values[CONDITION] = condition_of(header, file, whole).value
        return Entry(frame_count(header), {k: v for k, v in values.items() if v}, whole)


def uids_before_the_damage(file: BinaryIO, meter: Meter | None = None) -> tuple[str, ...]:
    """Finds which instance a file holds when its header cannot be read to its end.

    Those of its study, its series and itself; or none, unless all three are surely whole.
    """
    with suppress(UnreadableError):
        header = read_header(file, _UIDS, _AFTER_THE_UIDS, meter)
        if header.pixels and all(uids := tuple(map(header.attributes.text, _UIDS))):
            return uids
    return ()


def is_whole(header: Header, file: BinaryIO) -> bool:
    if (pixels := header.pixels) is None:
        return True
    body = header.body(file)
    try:
        if pixels.length != UNDEFINED_LENGTH:
            body.seek(pixels.offset + pixels.length - 1)
            return bool(body.read(1))
        body.seek(-len(_DELIMITER), os.SEEK_END)  # nearly always, the pixels come last
        return body.read() == _DELIMITER or Fragments(body, pixels.offset, 1).whole
    except UnreadableError:
        return False


def _items_key(root: Attributes, sequence: str, keywords: list[str]) -> object:
    """The slices of a series share their sequences, and parsing one doubles a header's cost."""
    raw = root.raw(sequence)
    if sequence in root and not 0 < len(raw) <= _LONGEST_REMEMBERED:
        return object()
    return raw, root.vr(sequence), root.order, root.character_set, *keywords


@cached(LRUCache(64), key=_items_key, lock=Lock())
def _items_as_json(root: Attributes, sequence: str, keywords: list[str]) -> str:
    if sequence in root:
        with suppress(Exception):  # pydicom raises many kinds, and the picture does not need it
            items = islice((item for item in root.sequence(sequence) if not item.empty), _MAX_ITEMS)
            values = [{k: text for k in keywords if (text := item.as_text(k))} for item in items]
            return json.dumps(values) if any(values) else ""
    return ""


@cache
def _by_sequence(keywords: tuple[str, ...]) -> dict[str, list[str]]:
    """Each top-level keyword, with those that are wanted of its items."""
    nested: dict[str, list[str]] = {}
    for outer, *inner in (keyword.split(".") for keyword in keywords):
        nested.setdefault(outer, []).extend(inner)
    return nested


@cache
def _tags(keywords: tuple[str, ...]) -> frozenset[int]:
    return frozenset(int(Tag(keyword)) for keyword in _by_sequence(keywords))
