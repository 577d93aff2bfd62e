"""Attributes' values, each named by its path: tags and item numbers, with dots between them."""

import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress

from pydicom.dataelem import empty_value_for_VR

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.header import Header
from sinclair_engine.dicom.json_writer import MAX_PRIVATE_BYTES, is_linked
from sinclair_engine.dicom.meter import Meter
from sinclair_engine.dicom.value_representation import BYTES_VRS, meant_vr
from sinclair_engine.errors import NotFoundError
from sinclair_engine.retrieve.explicit import little_endian
from sinclair_engine.retrieve.results import BulkValues

# Encapsulated Document, Waveform Data and Spectroscopy Data: to their objects what pixels are.
_CONTENT_TAGS = (0x00420011, 0x54001010, 0x56000020)
_WAVEFORM_SEQUENCE = 0x54000100
_MALFORMED = (ValueError, RecursionError, struct.error)


def bulk_values(header: Header, meter: Meter) -> BulkValues:
    """All that the metadata gives by a BulkDataURI, and the content of an object with no pixels."""
    header.check_whole()
    pixel_tag = f"{header.pixels.tag:08X}" if header.pixels else ""
    root, values = header.attributes, dict[str, bytes]()
    for path, value in _bulk_in(root, sorted(root.tags()), ""):
        meter.add(len(value), 2 * len(value))  # here, and in the service
        values[path] = value
    return BulkValues(values, pixel_tag)


def _bulk_in(item: Attributes, tags: Iterable[int], start: str) -> Iterator[tuple[str, bytes]]:
    for tag in tags:
        value = item.elements[tag].value
        short = isinstance(value, bytes) and len(value) <= MAX_PRIVATE_BYTES
        if not value or (short and tag not in (*_CONTENT_TAGS, _WAVEFORM_SEQUENCE)):
            continue
        vr, path = meant_vr(tag, item.elements), f"{start}{tag:08X}"
        if is_linked(tag, vr, value) or (tag in _CONTENT_TAGS and vr in BYTES_VRS):
            yield path, little_endian(value, vr, item.order)
        elif vr == "SQ":
            with suppress(*_MALFORMED):  # the metadata leaves such a sequence out
                for number, nested in enumerate(item.sequence(tag)):
                    yield from _bulk_in(nested, nested.tags(), f"{path}.{number}.")


def bulk_value(header: Header, path: str) -> bytes:
    *steps, last = path.split(".")
    item = header.attributes
    with suppress(LookupError, *_MALFORMED):
        for tag, number in zip(steps[::2], steps[1::2], strict=True):
            item = item.sequence(int(tag, 16))[int(number)]
        element = item.elements[int(last, 16)]
        value = element.value or empty_value_for_VR(element.VR, raw=True)
        if isinstance(value, bytes) and element.VR != "SQ":
            return little_endian(value, str(element.VR), item.order)
    raise NotFoundError("the instance has no such bulk data")
