"""Takes one frame's cells out of a file's Pixel Data, however that is packed."""

import os
from typing import BinaryIO

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.codecs.catalogue import decode
from sinclair_engine.dicom.codecs.codestream import Decoded, starts_a_frame
from sinclair_engine.dicom.fragments import ITEM, Fragments
from sinclair_engine.dicom.header import Header
from sinclair_engine.dicom.items import UNDEFINED_LENGTH
from sinclair_engine.dicom.native import read_native
from sinclair_engine.dicom.overshoot import held_to_bits_stored
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.dicom.transfer_syntax import (
    GE_BIG_ENDIAN_PIXELS,
    MAY_BE_LOSSY,
    Packing,
    packing_of,
)
from sinclair_engine.errors import WrongInstanceError

_UNMARKED_LOSS = CodedWarning(
    "unmarked-lossy",
    "the upstream gave a lossy frame of an instance that is not marked as lossy; "
    "it may hold less than what is stored",
)


class PixelData:
    def __init__(self, header: Header, form: PixelFormat) -> None:
        assert header.pixels
        self._header, self._element, self._form = header, header.pixels, form
        self._packing = packing_of(header.syntax)
        self._fragments: Fragments | None = None

    def cells(self, file: BinaryIO, index: int) -> Decoded:
        body, element, form = self._header.body(file), self._element, self._form
        if element.length == UNDEFINED_LENGTH:
            return self._encapsulated(body, index)
        if self._packing is not Packing.NATIVE:
            # Against the standard, compressed data with a length. Only its opening says what it is.
            body.seek(element.offset)
            opening = body.read(8)
            if opening.startswith(ITEM):
                return self._encapsulated(body, index)
            if starts_a_frame(opening) and form.frames == 1:
                data = opening + body.read(min(element.length, form.max_coded_bytes) - len(opening))
                return self._decode(data, self._packing, self._header.syntax, index)
        header = self._header
        order = ">" if header.syntax == GE_BIG_ENDIAN_PIXELS else header.attributes.order
        return read_native(body, element, order, form, index)

    def lone_cells(self, file: BinaryIO, index: int, syntax: str) -> Decoded:
        packing, form = packing_of(syntax), self._form
        data = file.read(min(os.fstat(file.fileno()).st_size, form.max_coded_bytes))
        if packing is Packing.NATIVE:
            # A server may call compressed bytes an octet stream. Their length tells.
            mislabelled = starts_a_frame(data) and not 0 <= len(data) - form.frame_bytes <= 1
            packing = Packing.CODESTREAM if mislabelled else Packing.UNCOMPRESSED_FRAMES
            if len(data) > form.frame_bytes + 1 and not mislabelled:
                raise WrongInstanceError("the source sent more than the one frame asked for")
        decoded = self._decode(data, packing, syntax, index)
        if decoded.lossy and not self._described_as_lossy:
            return decoded._replace(warnings=(*decoded.warnings, _UNMARKED_LOSS))
        return decoded

    @property
    def coded(self) -> bool:
        """Whether the frames are compressed, and packed as the standard says."""
        plain = self._packing in (Packing.NATIVE, Packing.UNCOMPRESSED_FRAMES)
        return not plain and self._element.length == UNDEFINED_LENGTH

    @property
    def frames_to_find(self) -> int:
        """How many fragments, at the least, the next frame that is read has to look at."""
        unknown = self._element.length == UNDEFINED_LENGTH and self._fragments is None
        return self._form.frames if unknown else 0

    def codestream(self, body: BinaryIO, index: int) -> bytes:
        return self._found(body).read(body, index, self._form.max_coded_bytes)

    def end(self, file: BinaryIO) -> int:
        if self._element.length == UNDEFINED_LENGTH:
            return self._found(self._header.body(file)).stop
        return self._element.offset + self._element.length

    def _encapsulated(self, body: BinaryIO, index: int) -> Decoded:
        return self._decode(self.codestream(body, index), self._packing, self._header.syntax, index)

    def _decode(self, data: bytes, packing: Packing, syntax: str, index: int) -> Decoded:
        """JPEG XL, and JPEG 2000 with the reversible wavelet, do not show that they are lossy."""
        decoded = decode(data, packing, self._form, index)
        if decoded.lossy or syntax in MAY_BE_LOSSY or self._marked_lossy:
            return held_to_bits_stored(decoded, self._form)
        return decoded

    @property
    def _described_as_lossy(self) -> bool:
        root = self._header.attributes
        named = root.text("TransferSyntaxUID") or root.text("AvailableTransferSyntaxUID")
        lossy_colour = self._form.photometric.endswith(("_422", "_ICT"))
        return self._marked_lossy or lossy_colour or (self._header.syntax or named) in MAY_BE_LOSSY

    @property
    def _marked_lossy(self) -> bool:
        return self._header.attributes.text("LossyImageCompression") == "01"

    def _found(self, body: BinaryIO) -> Fragments:
        if self._fragments is None:
            self._fragments = Fragments(body, self._element.offset, self._form.frames)
        return self._fragments
