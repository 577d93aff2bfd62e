"""Plans how a file is sent, so that the service can stream it without parsing or decoding."""

import io
import os
import struct
from contextlib import suppress
from typing import BinaryIO

from pydicom import FileMetaDataset
from pydicom.datadict import keyword_dict
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_file_meta_info
from pydicom.uid import UID

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.condition import lacks_only_its_delimiter
from sinclair_engine.dicom.elements import read_elements
from sinclair_engine.dicom.fragments import ITEM
from sinclair_engine.dicom.header import FLOAT_VRS, PIXEL_DATA, Header, parsing
from sinclair_engine.dicom.index_entry import is_whole
from sinclair_engine.dicom.items import Encoding, Plain, looks_implicit
from sinclair_engine.dicom.meter import Meter
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.dicom.transfer_syntax import packing_of
from sinclair_engine.display.instance import Instance
from sinclair_engine.errors import NotOfferedError, UnreadableError
from sinclair_engine.options import Options
from sinclair_engine.retrieve import frames
from sinclair_engine.retrieve.explicit import write_explicit
from sinclair_engine.retrieve.offers import DECODED, EXPLICIT, Preferences, file_syntax
from sinclair_engine.retrieve.results import FileLayout

_MAX_LENGTH, _OFFSET_TABLES, _ICON = 0xFFFFFFFE, (0x7FE00001, 0x7FE00002), 0x00880200
_FROM_THE_SIGNATURES = range(0xFFFA0000, 1 << 32)


def as_stored(header: Header, file: BinaryIO, preferences: Preferences) -> FileLayout | None:
    """None if it has to be written anew."""
    header.check_whole()
    if not (is_whole(header, file) or lacks_only_its_delimiter(header, file)):
        raise UnreadableError("the file is truncated: it ends inside its pixel data")
    if file_syntax(preferences, header.syntax) != header.syntax:
        return None
    file.seek(128)
    if preferences[0].syntax != "*" and header.syntax == EXPLICIT and file.read(4) != b"DICM":
        return None
    return FileLayout(header.syntax, span=range(file.seek(0, os.SEEK_END)))


def check_decodable(header: Header) -> None:
    try:
        packing_of(header.syntax)
    except UnreadableError:
        raise NotOfferedError(
            "this transfer syntax is not decoded; ask for the instance with transfer-syntax=*"
        ) from None


def as_explicit_file(
    header: Header,
    file: BinaryIO,
    options: Options,
    meter: Meter | None = None,
    only_pixels: bool = False,
) -> FileLayout:
    """Only a decoded frame shows what the header must say."""
    root, layout, opening = header.attributes, FileLayout(EXPLICIT), b""
    signed = root.integer("PixelRepresentation") == 1
    if element := header.pixels:
        instance = Instance(header, options)
        if frames.lies_plainly(instance):
            length, bits = element.length, instance.form.bits_allocated
            layout = layout._replace(span=range(element.offset, element.offset + length))
        else:
            first = frames.frame(instance, file, 0, DECODED, None)
            assert first.pixels
            count, bits = instance.form.frames, first.pixels.bits_allocated
            length = count * len(first.body)
            layout = layout._replace(frames=count, pixels=first.pixels)
            ends_inside_a_byte = bits == 1 and first.pixels.rows * first.pixels.columns % 8
            if length > _MAX_LENGTH or (count > 1 and ends_inside_a_byte):
                raise NotOfferedError("these frames cannot be joined; accept transfer-syntax=*")
            with parsing():
                root = _described(root, first.pixels, first.lossy)
        if only_pixels:
            return layout
        vr = FLOAT_VRS.get(element.tag) or ("OB" if bits <= 8 else "OW")
        padding, group_and_element = bytes(length % 2), divmod(element.tag, 0x10000)
        opening = struct.pack("<HH2s2xI", *group_and_element, vr.encode(), length + len(padding))
        layout = layout._replace(tail=padding + _after_the_pixels(instance, file, signed, meter))
    with parsing():
        (head := io.BytesIO()).write(_meta(header))
        write_explicit(head, root, signed)
        head.write(opening)
        return layout._replace(head=head.getvalue())


def _described(root: Attributes, pixels: PixelFormat, lossy: bool) -> Attributes:
    values: dict[str, int | str] = {"BitsAllocated": pixels.bits_allocated}
    values["SamplesPerPixel"] = pixels.samples
    if lossy:
        values["LossyImageCompression"] = "01"
    if pixels.samples > 1 or "MONOCHROME" in pixels.photometric:
        values["PhotometricInterpretation"] = pixels.photometric
    if pixels.samples > 1:
        values["PlanarConfiguration"] = int(pixels.planar)
    if not pixels.floating:
        values |= {"BitsStored": pixels.bits_stored, "HighBit": pixels.high_bit}
        values["PixelRepresentation"] = int(pixels.signed)
    elements = {tag: one for tag, one in root.elements.items() if tag not in _OFFSET_TABLES}
    for keyword, value in values.items():
        if isinstance(value, str):
            element = Plain("CS", value.ljust(len(value) + len(value) % 2).encode("latin-1"))
        else:
            element = Plain("US", struct.pack(f"{root.order}H", value))
        elements[keyword_dict[keyword]] = element
    if any(icon.raw(PIXEL_DATA).startswith(ITEM) for icon in root.sequence(_ICON)):
        del elements[_ICON]  # a compressed icon has no place in this syntax
    return Attributes(elements, root.encoding)


def _after_the_pixels(
    instance: Instance, file: BinaryIO, signed: bool, meter: Meter | None
) -> bytes:
    """Signatures no longer hold, and what cannot be parsed there is no attribute."""
    header, out = instance.header, io.BytesIO()
    with suppress(UnreadableError), parsing():
        body, end = header.body(file), instance.pixel_data.end(file)
        body.seek(end)
        encoding = Encoding(looks_implicit(body.read(6), 0), header.attributes.order == "<")
        body.seek(end)
        rest, _ = read_elements(body, encoding, _FROM_THE_SIGNATURES, 0, meter=meter)
        later = {tag: element for tag, element in rest.items() if tag > PIXEL_DATA}
        write_explicit(out, Attributes(later, encoding), signed)
        return out.getvalue()
    return b""


def _meta(header: Header) -> bytes:
    meta, buffer, root = FileMetaDataset(), DicomBytesIO(), header.attributes
    kind = root.text("SOPClassUID") or header.media_class or "1.2.840.10008.5.1.4.1.1.7"
    meta.MediaStorageSOPClassUID = UID(kind, validation_mode=0)
    meta.MediaStorageSOPInstanceUID = UID(root.text("SOPInstanceUID"), validation_mode=0)
    meta.TransferSyntaxUID = UID(EXPLICIT)
    buffer.write(bytes(128) + b"DICM")
    write_file_meta_info(buffer, meta)
    return buffer.getvalue()
