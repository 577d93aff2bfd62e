"""Writes a header as DICOM JSON (PS3.18 annex F), a long sequence in runs of its items.

The pixels and large private values are links, or are left out if there is nothing to link to.
So is any attribute that cannot be parsed.
"""

import struct
from collections.abc import Container
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from pydicom.valuerep import AMBIGUOUS_VR

from sinclair_engine.dicom.attributes import Attributes, Items, items_in
from sinclair_engine.dicom.header import FLOAT_VRS, Header
from sinclair_engine.dicom.items import Encoding, Plain, item_elements
from sinclair_engine.dicom.json_values import compact_json, element_to_json, value_to_json
from sinclair_engine.dicom.long_sequence import LongSequence
from sinclair_engine.dicom.packed_items import Block
from sinclair_engine.dicom.value_representation import BYTES_VRS, meant_vr
from sinclair_engine.errors import TooLargeError
from sinclair_engine.runtime.cancellation import stop_if_cancelled

MAX_PRIVATE_BYTES = 1024
_CHARACTER_SET, _SYNTAX, _PIXEL_REPRESENTATION = 0x00080005, 0x00083002, 0x00280103
_UTF_8 = '{"vr":"CS","Value":["ISO_IR 192"]}'
# Bits Allocated, Pixel Representation, LUT Descriptor and Waveform Bits Allocated (PS3.5 A.1)
_SETTLE_A_VR = (0x00280100, _PIXEL_REPRESENTATION, 0x00283002, 0x54001004)
_BLOCKS_IN_A_RUN, _ELEMENTS_BETWEEN_STOPS = 4, 64


class ItemRun(NamedTuple):
    """Some items of a long sequence, with all that writing them needs."""

    blocks: list[Block]
    encoding: Encoding
    character_set: str
    signed: bool
    link: str  # of the sequence
    before: str = ""
    after: str = ""

    def to_json(self) -> bytes:
        texts = []
        for block in self.blocks:
            for number, data in enumerate(block.items(), block.first):
                stop_if_cancelled()
                texts.append("{}")  # the other items keep their places if this one is malformed
                with suppress(ValueError, RecursionError, struct.error):
                    item = Attributes(*item_elements(data, self.encoding), self.character_set)
                    texts[-1] = _item(item, self.signed, self.link and f"{self.link}.{number}.")
        return f"{self.before}{','.join(texts)}{self.after}".encode()


def header_to_json(header: Header, bulk_root: str = "") -> bytes:
    pieces = json_pieces(header, bulk_root)
    return b",".join(piece if isinstance(piece, bytes) else piece.to_json() for piece in pieces)


def json_pieces(header: Header, bulk_root: str) -> list[bytes | ItemRun]:
    """With commas between them, they are the JSON. Links begin with `bulk_root`."""
    root = header.attributes
    signed, runs = _is_signed(root, False), dict[int, list[ItemRun]]()
    for tag, element in root.elements.items():
        if isinstance(element, LongSequence) and element.value and tag & 0xFFFF:
            scope = root.encoding, root.character_set, signed, bulk_root and f"{bulk_root}{tag:08X}"
            runs[tag] = [ItemRun(run, *scope) for run in element.value.runs(_BLOCKS_IN_A_RUN)]
    entries = _entries(root, signed, bulk_root, runs) | {_CHARACTER_SET: _UTF_8}
    for tag in header.left_out if bulk_root else ():
        entries[tag] = _link(_vr_of_left_out(header, tag)[-2:], f"{bulk_root}{tag:08X}")
    if bulk_root and (pixels := header.pixels):
        vr = FLOAT_VRS.get(pixels.tag, pixels.vr or "OW")
        entries[pixels.tag] = _link(vr, f"{bulk_root}{pixels.tag:08X}")
    if header.syntax:
        entries[_SYNTAX] = compact_json({"vr": "UI", "Value": [header.syntax]})

    pieces: list[bytes | ItemRun] = []
    text, tags = ["{"], sorted(entries.keys() | runs.keys())
    for tag in tags:
        text.append(f'"{tag:08X}":' if tag == tags[0] else f',"{tag:08X}":')
        if tag in entries:
            text.append(entries[tag])
            continue
        opening = "".join(text).removeprefix(",") + '{"vr":"SQ","Value":['
        runs[tag][0] = runs[tag][0]._replace(before=opening)
        runs[tag][-1] = runs[tag][-1]._replace(after="]}}" if tag == tags[-1] else "]}")
        pieces, text = pieces + runs[tag], []
    return [*pieces, "".join([*text, "}"]).removeprefix(",").encode()] if text else pieces


def is_linked(tag: int, vr: str, value: object) -> bool:
    """Whether the JSON gives it by a BulkDataURI."""
    large = isinstance(value, bytes) and len(value) > MAX_PRIVATE_BYTES
    return large and bool(tag >> 16 & 1) and vr in BYTES_VRS


def can_be_written(header: Header) -> bool:
    """Whether all that a lean header lacks would be a link anyway."""
    return all(
        tag >> 16 & 1 and _vr_of_left_out(header, tag) in BYTES_VRS for tag in header.left_out
    )


def _vr_of_left_out(header: Header, tag: int) -> str:
    return meant_vr(tag, header.attributes.elements | {tag: Plain(header.left_out[tag].vr, b"")})


def _item(item: Attributes, signed: bool, root: str) -> str:
    entries = _entries(item, _is_signed(item, signed), root)
    if _CHARACTER_SET in entries:
        entries[_CHARACTER_SET] = _UTF_8
    return "{" + ",".join([f'"{tag:08X}":{entry}' for tag, entry in entries.items()]) + "}"


def _entries(
    item: Attributes, signed: bool, root: str, without: Container[int] = ()
) -> dict[int, str]:
    entries = {}
    for count, tag in enumerate(item.elements, 1):
        if not count % _ELEMENTS_BETWEEN_STOPS:
            stop_if_cancelled()
        try:
            if tag & 0xFFFF and tag not in without and (entry := _entry(item, tag, signed, root)):
                entries[tag] = entry
        except (MemoryError, TooLargeError):
            raise
        except Exception:  # pydicom raises many kinds on malformed values
            continue
    return entries


def _entry(item: Attributes, tag: int, signed: bool, root: str) -> str:
    vr, value = meant_vr(tag, item.elements), item.elements[tag].value or b""
    if vr == "SQ":
        if isinstance(value, bytes) and len(value) <= MAX_PRIVATE_BYTES:  # it can hold no link
            return _short_sequence(value, item.encoding, item.character_set, signed)
        return _sequence(item.sequence(tag), signed, root and f"{root}{tag:08X}")
    if is_linked(tag, vr, value):
        return root and _link(vr[-2:], f"{root}{tag:08X}")
    if vr in AMBIGUOUS_VR:
        elements = {key: item.elements[key] for key in (*_SETTLE_A_VR, tag) if key in item.elements}
        elements[_PIXEL_REPRESENTATION] = Plain("US", struct.pack(f"{item.order}H", signed))
        return element_to_json(Attributes(elements, item.encoding).dataset[tag], item.order)
    return value_to_json(tag, vr, value, item.order, item.character_set)


def _sequence(items: Items, signed: bool, link: str) -> str:
    texts = []
    for number, item in enumerate(items):
        stop_if_cancelled()
        texts.append(_item(item, signed, link and f"{link}.{number}."))
    return f'{{"vr":"SQ","Value":[{",".join(texts)}]}}' if texts else '{"vr":"SQ"}'


@lru_cache(maxsize=1024)
def _short_sequence(value: bytes, encoding: Encoding, character_set: str, signed: bool) -> str:
    """The frames of an object share most of their functional groups."""
    return _sequence(items_in(value, encoding, character_set), signed, "")


def _is_signed(item: Attributes, inherited: bool) -> bool:
    if _PIXEL_REPRESENTATION not in item.elements:
        return inherited
    return bool(item.integer(_PIXEL_REPRESENTATION, inherited))


def _link(vr: str, uri: str) -> str:
    return compact_json({"vr": vr, "BulkDataURI": uri})
