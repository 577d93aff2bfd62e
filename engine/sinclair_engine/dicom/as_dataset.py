"""Gives elements to pydicom, for what only it can convert."""

import io
from typing import Any

from pydicom import DataElement, Dataset
from pydicom.charset import convert_encodings, default_encoding
from pydicom.dataelem import RawDataElement, empty_value_for_VR
from pydicom.filereader import read_sequence
from pydicom.tag import BaseTag
from pydicom.values import convert_string

from sinclair_engine.dicom.items import Elements, Encoding, Plain
from sinclair_engine.dicom.long_sequence import LongSequence

CHARACTER_SET = 0x00080005


def as_dataset(elements: Elements, encoding: Encoding) -> Dataset:
    """What pydicom would have read. That takes it long, and much memory, for a long sequence."""
    read: dict[BaseTag, Any] = {}
    encodings = encodings_of(elements)
    for number, element in elements.items():
        tag = BaseTag(number)
        if isinstance(element, LongSequence):
            items, offset = b"".join(element.value), element.offset
            if element.delimited:
                (file := io.BytesIO(bytes(offset) + items)).seek(offset)
                element = DataElement(
                    tag, "SQ", read_sequence(file, *encoding, len(items), encodings)
                )
            else:
                element = Plain(None if encoding.implicit else "SQ", items, offset)
        if isinstance(element, Plain):
            vr, raw, offset = element
            value: Any = raw or empty_value_for_VR(vr, raw=True)
            element = RawDataElement(tag, vr, len(raw), value, offset, *encoding)
        read[tag] = element
    dataset = Dataset(read)
    dataset.set_original_encoding(*encoding, encodings)
    return dataset


def encodings_of(elements: Elements) -> Any:
    if (named := elements.get(CHARACTER_SET)) is None or not isinstance(named.value, bytes):
        return default_encoding
    # pydicom ignores a name that it does not know, unless that holds a zero.
    return convert_encodings(convert_string(named.value.replace(b"\0", b" "), True))
