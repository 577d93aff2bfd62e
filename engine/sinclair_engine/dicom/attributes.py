"""Reads attribute values tolerantly: what is empty or malformed counts as absent.

Values are taken from their raw bytes. That is faster than pydicom's conversion, does not depend
on a vendor's choice of VR, and never puts a value into an exception or a log.
"""

import math
import struct
from collections.abc import Collection, Iterable, Iterator
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset, Sequence
from pydicom.datadict import dictionary_VR, keyword_dict, keyword_for_tag
from pydicom.multival import MultiValue

from sinclair_engine.dicom.character_sets import decode_values
from sinclair_engine.dicom.elements import Elements, Encoding, as_dataset

Key = str | int
"""A keyword, or a tag as a number."""

_MAX_TEXT, _MAX_NUMBERS, _LONGEST_REMEMBERED = 1024, 16, 128
_standard_vr = cache(dictionary_VR)
_EXPLICIT_LITTLE_ENDIAN = Encoding(implicit=False, little_endian=True)
_BINARY = {"US": "H", "SS": "h", "UL": "I", "SL": "i", "FL": "f", "FD": "d", "OW": "H"}


class Attributes:
    def __init__(self, elements: Elements, encoding: Encoding, inherited_set: str = "") -> None:
        """`inherited_set` is the character set of the data set in whose sequence this one lies."""
        self._elements, self._encoding, self._inherited_set = elements, encoding, inherited_set
        self.order = "<" if encoding.little_endian else ">"

    @staticmethod
    def of(
        dataset: Dataset, encoding: Encoding = _EXPLICIT_LITTLE_ENDIAN, inherited_set: str = ""
    ) -> "Attributes":
        # Asking the data set costs several calls in Python, and a frame needs sixty attributes.
        elements = {int(tag): element for tag, element in dataset.items()}
        attributes = Attributes(elements, encoding, inherited_set)
        attributes.dataset = dataset
        return attributes

    @cached_property
    def character_set(self) -> str:
        """An item may state one, which then holds for the items within it too (PS3.5 7.5.3)."""
        return self.text("SpecificCharacterSet") or self._inherited_set

    @cached_property
    def dataset(self) -> Dataset:
        """Most pictures need none, and it takes longer to make than the elements take to read."""
        return as_dataset(self._elements, self._encoding)

    def __contains__(self, keyword: str) -> bool:
        return keyword_dict.get(keyword) in self._elements

    def tags(self) -> Collection[int]:
        return self._elements.keys()

    def vr(self, key: Key) -> str | None:
        """The VR that the file gives, if it gives one."""
        element = self._element(key)
        return None if element is None else _given_vr(element)

    def raw(self, key: Key) -> bytes:
        element = self._element(key)
        return element.value if element is not None and isinstance(element.value, bytes) else b""

    def text(self, key: Key) -> str:
        """A code string or a UID, without its padding."""
        element = self._element(key)
        return "" if element is None else _text(element.value)

    def terms(self, key: Key) -> list[str]:
        """The values of a code string, in capitals."""
        return [part.strip() for part in self.text(key).upper().split("\\")]

    def prose(self, keyword: str) -> str:
        """Free text or a name, decoded from the file's character set."""
        if not (raw := self.raw(keyword)):
            return self.text(keyword)  # it is absent or empty, or pydicom has converted it
        values = decode_values(raw, self.character_set, _standard_vr(keyword))
        return "\\".join(value.lstrip(" \0") for value in values)

    def as_text(self, keyword: str) -> str:
        """Any kind of value as a search matches it, with backslashes between several."""
        if keyword not in self:
            return ""
        vr = _standard_vr(keyword)
        if vr in ("US", "IS", "UL", "SS", "SL"):
            return "\\".join(str(int(number)) for number in self.numbers(keyword)[:_MAX_NUMBERS])
        if vr in ("DS", "FD", "FL"):
            return "\\".join(map(str, self.numbers(keyword)[:_MAX_NUMBERS]))
        text = self.text(keyword)
        # Plain ASCII reads the same in every character set; an escape switches to another.
        return (text if text.isascii() and "\x1b" not in text else self.prose(keyword))[:_MAX_TEXT]

    def numbers(self, key: Key, private_vr: str = "") -> list[float]:
        """All the values, or none if one of them is not a finite number."""
        if (element := self._element(key)) is None:
            return []
        vr, value = _given_vr(element) or private_vr or _standard_vr(key), element.value
        if not isinstance(value, bytes):
            return _decimals(_text(value))
        if len(value) <= _LONGEST_REMEMBERED:
            return list(_remembered_numbers(value, vr, self.order))
        return _numbers(value, vr, self.order)

    def number(self, key: Key) -> float | None:
        return numbers[0] if (numbers := self.numbers(key)) else None

    def integer(self, key: Key, default: int = 0) -> int:
        return int(numbers[0]) if (numbers := self.numbers(key)) else default

    def words(self, key: Key) -> NDArray[np.uint16]:
        """A table, as unsigned 16-bit words, whether it is written as US, SS or OW."""
        if raw := self.raw(key):
            return np.frombuffer(raw, f"{self.order}u2", len(raw) // 2).astype(np.uint16)
        return np.array(self.numbers(key)).astype(np.int64).astype(np.uint16)

    def count(self, keyword: str) -> int:
        """How many items a sequence has."""
        return len(self._sequence(keyword))

    def items(self, keyword: str) -> "list[Attributes]":
        """A sequence's items, without those in which no attribute has a value."""
        return list(self._items(keyword)) if keyword in self else []

    def nested(self) -> "Iterator[Attributes]":
        """The items of all its standard sequences."""
        for keyword in filter(None, map(keyword_for_tag, self._elements)):
            if dictionary_VR(keyword) == "SQ":
                yield from self._items(keyword)

    def item(self, keyword: str) -> "Attributes | None":
        return next(self._items(keyword), None) if keyword in self else None

    def item_at(self, keyword: str, index: int) -> "Attributes | None":
        """For a sequence in which an item's place has a meaning."""
        items = self._sequence(keyword)
        return self._item(items[index]) if index < len(items) else None

    @property
    def empty(self) -> bool:
        def has_value(tag: int, value: object) -> bool:
            group_length = not tag & 0xFFFF
            blank = not value.strip(b" ") if isinstance(value, bytes) else value in (None, "", [])
            return not (blank or group_length)

        return not any(has_value(tag, element.value) for tag, element in self._elements.items())

    def _items(self, keyword: str) -> "Iterator[Attributes]":
        for dataset in self._sequence(keyword):
            if not (item := self._item(dataset)).empty:
                yield item

    def _item(self, dataset: Dataset) -> "Attributes":
        return Attributes.of(dataset, self._encoding, self.character_set)

    def _sequence(self, keyword: str) -> Sequence | tuple[()]:
        if keyword not in self:
            return ()
        value = self.dataset[keyword].value
        return value if isinstance(value, Sequence) else ()

    def _element(self, key: Key) -> Any:
        return self._elements.get(keyword_dict.get(key, -1) if isinstance(key, str) else key)


def _given_vr(element: Any) -> str | None:
    return None if element.VR in (None, "UN") else str(element.VR)


def _text(value: object) -> str:
    if isinstance(value, bytes):
        value = value.decode("latin-1")
    elif isinstance(value, MultiValue):
        value = "\\".join(map(str, value))
    return "" if value is None else str(value).strip(" \0")


def _numbers(raw: bytes, vr: str, order: str) -> list[float]:
    if not (code := _BINARY.get(vr[:2])):
        return _decimals(_text(raw))
    return _finite(struct.unpack_from(f"{order}{len(raw) // struct.calcsize(code)}{code}", raw))


_remembered_numbers = lru_cache(256)(_numbers)  # the slices of a series share nearly all of theirs


def _decimals(text: str) -> list[float]:
    """Some systems write them in their locale, with a comma."""
    parts = text.replace(",", ".").rstrip("\\").split("\\")
    try:
        return _finite(part.strip(" \0") for part in parts)
    except ValueError:
        return []


def _finite(given: Iterable[str | float]) -> list[float]:
    values = list(map(float, given))
    return values if all(map(math.isfinite, values)) else []
