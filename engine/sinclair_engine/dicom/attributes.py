"""Reads attribute values tolerantly: what is empty or malformed counts as absent.

Values are taken from their raw bytes. That is faster than pydicom's conversion, does not depend
on a vendor's choice of VR, and never puts a value into an exception or a log.
"""

import math
import struct
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset, Sequence
from pydicom.datadict import dictionary_VR, keyword_dict, keyword_for_tag
from pydicom.multival import MultiValue

Key = str | int
"""A keyword, or a tag as a number."""

_MAX_TEXT, _MAX_NUMBERS = 1024, 16
_BINARY = {"US": "H", "SS": "h", "UL": "I", "SL": "i", "FL": "f", "FD": "d", "OW": "H"}


class Attributes:
    def __init__(self, dataset: Dataset, little_endian: bool = True) -> None:
        self.dataset = dataset
        # Asking the data set costs several calls in Python, and a frame needs sixty attributes.
        self._elements: dict[int, Any] = {int(tag): own for tag, own in dataset.items()}
        self.order = "<" if little_endian else ">"

    def __contains__(self, keyword: str) -> bool:
        return keyword_dict.get(keyword) in self._elements

    def tags(self) -> Iterable[int]:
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
        if (element := self._element(key)) is None or (value := element.value) is None:
            return ""
        if isinstance(value, MultiValue):
            value = "\\".join(map(str, value))
        return (value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip(" \0")

    def terms(self, key: Key) -> list[str]:
        """The values of a code string, in capitals."""
        return [part.strip() for part in self.text(key).upper().split("\\")]

    def prose(self, keyword: str) -> str:
        """Free text or a name, decoded from the file's character set."""
        if keyword not in self:
            return ""
        try:
            value = self.dataset.get(keyword)
            values = value if isinstance(value, MultiValue) else [value]
            return "\\".join(str(v).strip(" \0") for v in values if v is not None)
        except Exception:  # pydicom raises many kinds on malformed values
            return ""

    def as_text(self, keyword: str) -> str:
        """Any kind of value as a search matches it, with backslashes between several."""
        vr = dictionary_VR(keyword)
        if vr in ("US", "IS", "UL", "SS", "SL"):
            return "\\".join(str(int(number)) for number in self.numbers(keyword)[:_MAX_NUMBERS])
        if vr in ("DS", "FD", "FL"):
            return "\\".join(map(str, self.numbers(keyword)[:_MAX_NUMBERS]))
        text = self.text(keyword)
        # Plain ASCII reads the same in every character set; an escape switches to another.
        return (text if text.isascii() and "\x1b" not in text else self.prose(keyword))[:_MAX_TEXT]

    def numbers(self, key: Key) -> list[float]:
        """All the values, or none if one of them is not a finite number."""
        element = self._element(key)
        if element is None:
            return []
        vr, raw = _given_vr(element) or dictionary_VR(element.tag), element.value
        if isinstance(raw, bytes) and (code := _BINARY.get(vr[:2])):
            count = len(raw) // struct.calcsize(code)
            values = list(map(float, struct.unpack_from(f"{self.order}{count}{code}", raw)))
        else:
            try:
                # Some systems write decimals in their locale, with a comma.
                parts = self.text(key).replace(",", ".").rstrip("\\").split("\\")
                values = [float(part.strip(" \0")) for part in parts]
            except ValueError:
                return []
        return values if all(map(math.isfinite, values)) else []

    def number(self, key: Key) -> float | None:
        return next(iter(self.numbers(key)), None)

    def integer(self, key: Key, default: int = 0) -> int:
        value = self.number(key)
        return default if value is None else int(value)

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
        return Attributes(items[index], self.order == "<") if index < len(items) else None

    @property
    def empty(self) -> bool:
        def has_value(tag: int, value: object) -> bool:
            group_length = not tag & 0xFFFF
            blank = not value.strip(b" ") if isinstance(value, bytes) else value in (None, "", [])
            return not (blank or group_length)

        return not any(has_value(tag, own.value) for tag, own in self._elements.items())

    def _items(self, keyword: str) -> "Iterator[Attributes]":
        for dataset in self._sequence(keyword):
            if not (item := Attributes(dataset, self.order == "<")).empty:
                yield item

    def _sequence(self, keyword: str) -> Sequence | tuple[()]:
        if keyword not in self:
            return ()
        value = self.dataset[keyword].value
        return value if isinstance(value, Sequence) else ()

    def _element(self, key: Key) -> Any:
        return self._elements.get(keyword_dict.get(key, -1) if isinstance(key, str) else key)


def _given_vr(element: Any) -> str | None:
    return None if element.VR in (None, "UN") else str(element.VR)
