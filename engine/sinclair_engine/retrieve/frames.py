"""One frame's bytes: as they are stored, or decoded and laid out as the metadata says."""

from dataclasses import replace
from typing import BinaryIO

import numpy as np

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.codecs.codestream import Decoded
from sinclair_engine.dicom.items import UNDEFINED_LENGTH
from sinclair_engine.dicom.native import truncated
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.dicom.stored_values import stored_values
from sinclair_engine.display.colour import to_rgb
from sinclair_engine.display.instance import Instance
from sinclair_engine.errors import UnreadableError
from sinclair_engine.retrieve.offers import EXPLICIT, Offer, Preferences, frame_offer
from sinclair_engine.retrieve.results import Retrieved

_PLAIN = ("1.2.840.10008.1.2", EXPLICIT, "")


def lies_plainly(instance: Instance) -> bool:
    """Whether the file's pixel data is already as Explicit VR Little Endian has it."""
    header = instance.header
    assert header.pixels
    little = header.syntax in _PLAIN and header.attributes.order == "<"
    return little and header.pixels.length != UNDEFINED_LENGTH


def stored_syntax(instance: Instance, lone_syntax: str | None) -> str:
    return lone_syntax or (instance.header.syntax if instance.pixel_data.coded else EXPLICIT)


def frame(
    instance: Instance,
    file: BinaryIO,
    index: int,
    preferences: Preferences,
    lone_syntax: str | None,
    described_as: PixelFormat | None = None,
) -> Retrieved:
    """With `lone_syntax`, the file holds nothing but this frame."""
    stored, data = stored_syntax(instance, lone_syntax), instance.pixel_data
    offer = frame_offer(preferences, stored)
    if offer.syntax == stored and lone_syntax:
        return Retrieved(file.read(), offer)
    if offer.syntax != EXPLICIT:
        return Retrieved(data.codestream(file, index), offer)
    if not lone_syntax and (plain := _plain_frame(instance, file, index)):
        return Retrieved(plain, offer)
    decoded = data.lone_cells(file, index, lone_syntax) if lone_syntax else data.cells(file, index)
    retrieved = _uncompressed(decoded, instance.form, offer)
    if described_as and not _fits(retrieved, described_as):
        raise UnreadableError(f"frame {index + 1} is coded unlike the first, so no header fits")
    return retrieved


def _fits(frame: Retrieved, header: PixelFormat) -> bool:
    """Where the codestream overrules the header, a frame may need fewer bits than the first did."""
    pixels, bits = frame.pixels, header.bits_stored
    assert pixels
    if pixels == header:
        return True
    alike = replace(pixels, bits_stored=bits, high_bit=header.high_bit, signed=header.signed)
    if alike != header or pixels.floating or pixels.bits_allocated == 1:
        return False
    dtype = f"<{'i' if pixels.signed else 'u'}{pixels.bits_allocated // 8}"
    values = np.frombuffer(frame.body, dtype)
    low, high = header.storable_range
    return low <= int(values.min()) and int(values.max()) <= high


def _plain_frame(instance: Instance, file: BinaryIO, index: int) -> bytes | None:
    form, element = instance.form, instance.header.pixels
    assert element
    size, whole = form.frame_bytes, form.bits_allocated % 8 == 0
    if form.photometric.endswith("_422") and element.length < size * form.frames:
        size = size * 2 // 3
    if not (lies_plainly(instance) and whole and 0 <= element.length - size * form.frames <= 1):
        return None
    file.seek(element.offset + index * size)
    if len(data := file.read(size)) < size:
        raise truncated(index)
    return data


def _uncompressed(decoded: Decoded, declared: PixelFormat, offer: Offer) -> Retrieved:
    """Colour becomes RGB unless it is full YBR: the other kinds exist only in compressed data."""
    values, pixels = decoded.cells, declared
    if decoded.precision is not None:
        values, pixels = stored_values(decoded, declared)
        pixels = replace(pixels, high_bit=pixels.bits_stored - 1)
    if pixels.samples > 1:
        rgb = to_rgb(values, decoded, pixels)
        if np.may_share_memory(rgb, values) or pixels.photometric != "YBR_FULL":
            values, pixels = rgb, replace(pixels, photometric="RGB", samples=3)
        values = np.moveaxis(values, 2, 0) if pixels.planar else values
    elif declared.samples > 1:
        pixels = replace(pixels, photometric="MONOCHROME2")
    if declared.bits_allocated == 1:
        body = np.packbits(values.astype(np.bool_), bitorder="little").tobytes()
    else:
        width = -(-max(declared.bits_allocated, pixels.bits_stored) // 8)
        width = 4 if width == 3 else width
        pixels = replace(pixels, bits_allocated=8 * width)
        body = values.astype(f"<{values.dtype.kind}{width}", copy=False).tobytes()
    warnings = decoded.warnings
    if _layout(pixels) != _layout(declared):
        message = "the decoded frame differs from the metadata: it is {}, {} bits, {}"
        warnings += (CodedWarning("metadata-mismatch", message.format(*_layout(pixels))),)
    return Retrieved(body, offer, pixels, decoded.lossy, warnings)


def _layout(form: PixelFormat) -> tuple[str, int, str]:
    """A decoder of JPEG 2000 always undoes its colour transform, so clients expect RGB."""
    colour = "RGB" if form.photometric in ("YBR_ICT", "YBR_RCT") else form.photometric
    return colour, form.bits_allocated, "signed" if form.signed else "unsigned"
