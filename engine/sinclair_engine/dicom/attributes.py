"""Reads attribute values tolerantly: what is empty or malformed counts as absent.

Values are taken from their raw bytes. That is faster than pydicom's conversion, does not depend
on a vendor's choice of VR, and never puts a value into an exception or a log.
"""

from collections.abc import Collection, Iterator
from functools import cache, cached_property, lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset
from pydicom.datadict import dictionary_VR, keyword_dict, keyword_for_tag

from sinclair_engine.dicom.as_dataset import as_dataset
from sinclair_engine.dicom.character_sets import decode_values
from sinclair_engine.dicom.items import Elements, Encoding, item_elements, split_items
from sinclair_engine.dicom.long_sequence import LongSequence
from sinclair_engine.dicom.raw_values import numbers_in, remembered_numbers, text_in
from sinclair_engine.dicom.value_representation import meant_vr
from sinclair_engine.runtime.cancellation import stop_if_cancelled

Key = str | int
"""A keyword, or a tag as a number."""

_MAX_TEXT, _MAX_NUMBERS, _LONGEST_REMEMBERED = 1024, 16, 128
_standard_vr = cache(dictionary_VR)
_LONGEST_SHARED, _RECENT_ITEMS = 512, 4


class Items(Protocol):
    def __len__(self) -> int: ...
    def __iter__(self) -> "Iterator[Attributes]": ...
    def __getitem__(self, index: int, /) -> "Attributes": ...


class Attributes:
    """It never changes, so threads and equal items may share one."""

    def __init__(self, elements: Elements, encoding: Encoding, inherited_set: str = "") -> None:
        """`inherited_set` is the character set of the data set in whose sequence this one lies."""
        self.elements, self.encoding = elements, encoding
        self.order = "<" if encoding.little_endian else ">"
        # An item may state one, which then holds for the items within it too (PS3.5 7.5.3).
        self.character_set = self.text("SpecificCharacterSet") or inherited_set
        self._sequences: dict[int, Items] = {}
        self._vectors: dict[tuple[Key, str], list[float]] = {}

    @cached_property
    def dataset(self) -> Dataset:
        """Most pictures need none, and it takes longer to make than the elements take to read."""
        return as_dataset(self.elements, self.encoding)

    def __contains__(self, keyword: str) -> bool:
        return keyword_dict.get(keyword) in self.elements

    def tags(self) -> Collection[int]:
        return self.elements.keys()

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
        return "" if element is None else text_in(element.value)

    def terms(self, key: Key) -> list[str]:
        """The values of a code string, in capitals."""
        return [part.strip() for part in self.text(key).upper().split("\\")]

    def prose(self, keyword: str) -> str:
        """Free text or a name, decoded from the file's character set."""
        values = decode_values(self.raw(keyword), self.character_set, _standard_vr(keyword))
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
            return []
        if len(value) <= _LONGEST_REMEMBERED:
            return list(remembered_numbers(value, vr, self.order))
        if (key, vr) not in self._vectors:  # each frame asks for its value in one
            self._vectors[key, vr] = numbers_in(value, vr, self.order)
        return self._vectors[key, vr].copy()

    def number(self, key: Key) -> float | None:
        return numbers[0] if (numbers := self.numbers(key)) else None

    def integer(self, key: Key, default: int = 0) -> int:
        return int(numbers[0]) if (numbers := self.numbers(key)) else default

    def words(self, key: Key) -> NDArray[np.uint16]:
        """A table, as unsigned 16-bit words, whether it is written as US, SS or OW."""
        raw = self.raw(key)
        return np.frombuffer(raw, f"{self.order}u2", len(raw) // 2).astype(np.uint16)

    def count(self, keyword: str) -> int:
        """How many items a sequence has."""
        return len(self.sequence(keyword))

    def items(self, keyword: str) -> "list[Attributes]":
        """A sequence's items, without those in which no attribute has a value."""
        if keyword not in self:
            return []
        return [item for item in self.sequence(keyword) if not item.empty]

    def nested(self) -> "Iterator[Attributes]":
        """The items of all its standard sequences."""
        for keyword in filter(None, map(keyword_for_tag, self.elements)):
            if dictionary_VR(keyword) == "SQ":
                yield from self._items(keyword)

    def item(self, keyword: str) -> "Attributes | None":
        return next(self._items(keyword), None) if keyword in self else None

    def item_at(self, keyword: str, index: int) -> "Attributes | None":
        """For a sequence in which an item's place has a meaning."""
        items = self.sequence(keyword)
        return items[index] if index < len(items) else None

    def length_of(self, key: Key) -> int:
        """The bytes of its value; or 0 for a short sequence that has been parsed."""
        element = self._element(key)
        return element.value.length if isinstance(element, LongSequence) else len(self.raw(key))

    def longest_item(self, key: Key) -> int:
        """Its bytes; or 0 unless the sequence is long."""
        element = self._element(key)
        return element.value.longest if isinstance(element, LongSequence) else 0

    def sequence(self, key: Key) -> Items:
        """All its items. It raises if they are malformed."""
        tag = keyword_dict.get(key, -1) if isinstance(key, str) else key
        if tag not in self.elements:
            return ()
        if (items := self._sequences.get(tag)) is None:
            items = self._sequences[tag] = self._parsed(tag)
        return items

    @property
    def empty(self) -> bool:
        for tag, element in self.elements.items():
            value, is_group_length = element.value, not tag & 0xFFFF
            if (value.strip(b" ") if isinstance(value, bytes) else value) and not is_group_length:
                return False
        return True

    def _items(self, keyword: str) -> "Iterator[Attributes]":
        return (item for item in self.sequence(keyword) if not item.empty)

    def _parsed(self, tag: int) -> Items:
        element, encoding, character_set = self.elements[tag], self.encoding, self.character_set
        if isinstance(element, LongSequence):
            return _LongItems(element, encoding, character_set)
        if not (value := element.value) or meant_vr(tag, self.elements) != "SQ":
            return ()
        if isinstance(value, bytes):
            parse = _shared_items if len(value) <= _LONGEST_SHARED else items_in
            return parse(value, encoding, character_set)
        return [_attributes_of(item, encoding, character_set) for item in value]

    def _element(self, key: Key) -> Any:
        return self.elements.get(keyword_dict.get(key, -1) if isinstance(key, str) else key)


class _LongItems:
    """Only the last few that were asked for stay parsed."""

    def __init__(self, sequence: LongSequence, encoding: Encoding, character_set: str) -> None:
        self._sequence, self._encoding, self._character_set = sequence, encoding, character_set
        self._recent: dict[int, Attributes] = {}

    def __len__(self) -> int:
        return len(self._sequence.value)

    def __iter__(self) -> Iterator[Attributes]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> Attributes:
        if (item := self._recent.get(index)) is None:
            stop_if_cancelled()
            if len(self._recent) >= _RECENT_ITEMS:
                self._recent = {}
            parsed = self._sequence.parse(self._sequence.value[index], self._encoding)
            item = self._recent[index] = Attributes(*parsed, self._character_set)
        return item


def items_in(value: bytes, encoding: Encoding, character_set: str) -> list[Attributes]:
    items = []
    for item in split_items(value, encoding):
        stop_if_cancelled()
        items.append(Attributes(*item_elements(item, encoding), character_set))
    return items


_shared_items = lru_cache(256)(items_in)  # the frames of an object share most of their groups


def _attributes_of(item: Dataset | Elements, encoding: Encoding, character_set: str) -> Attributes:
    """As pydicom has read it, or as it came in DICOM JSON."""
    if isinstance(item, Dataset):
        encoding = encoding._replace(implicit=bool(item.original_encoding[0]))
        item = {int(tag): element for tag, element in item.items()}
    return Attributes(item, encoding, character_set)


def _given_vr(element: Any) -> str | None:
    return None if element.VR in (None, "UN") else str(element.VR)
