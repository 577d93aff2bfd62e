"""Attributes' values, each named by its path: tags and item numbers, with dots between them."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sinclair_engine.dicom.header import Header
from sinclair_engine.dicom.json_model import header_to_json
from sinclair_engine.errors import NotFoundError
from sinclair_engine.retrieve.explicit import little_endian
from sinclair_engine.retrieve.results import BulkValues

# Encapsulated Document, Waveform Data and Spectroscopy Data: to their objects what pixels are.
_CONTENT_TAGS = ("00420011", "54001010", "56000020")


def bulk_values(header: Header) -> BulkValues:
    """All that the metadata gives by a BulkDataURI, and the content of an object with no pixels."""
    header.check_whole()
    pixel_tag = f"{header.pixels.tag:08X}" if header.pixels else ""
    paths = _paths(json.loads(header_to_json(header, "/")), "")
    return BulkValues({p: bulk_value(header, p) for p in paths if p != pixel_tag}, pixel_tag)


def _paths(model: dict[str, Any], start: str) -> Iterator[str]:
    for tag, element in model.items():
        if "BulkDataURI" in element or (tag in _CONTENT_TAGS and "InlineBinary" in element):
            yield start + tag
        elif element["vr"] == "SQ":
            for number, item in enumerate(element.get("Value", ())):
                yield from _paths(item, f"{start}{tag}.{number}.")


def bulk_value(header: Header, path: str) -> bytes:
    *steps, last = path.split(".")
    dataset = header.attributes.dataset
    with suppress(Exception):  # a wrong path, or one of the many kinds that pydicom raises
        for tag, item in zip(steps[::2], steps[1::2], strict=True):
            dataset = dataset[int(tag, 16)].value[int(item)]
        element = dataset.get_item(int(last, 16), keep_deferred=True)
        if element and isinstance(element.value, bytes) and element.VR != "SQ":
            return little_endian(element.value, str(element.VR), header.attributes.order)
    raise NotFoundError("the instance has no such bulk data")
