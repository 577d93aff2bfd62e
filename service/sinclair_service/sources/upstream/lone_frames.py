"""How to read a frame that came without its file: from what arrived, not from what was asked."""

import re
from typing import NamedTuple

from sinclair_engine.dicom.transfer_syntax import MAY_BE_LOSSY
from sinclair_service.sources.dicom_json import integer, text
from sinclair_service.sources.interface import Model

_ROOT = "1.2.840.10008.1."
EXPLICIT, _BIG_ENDIAN, _RLE = _ROOT + "2.1", _ROOT + "2.2", _ROOT + "2.5"
_COMPRESSED = (_ROOT + "2.4.", _RLE, _ROOT + "2.8.")
_JPEG_2000 = _ROOT + "2.4.91"
_JPEG_PROCESSES = {0xC0: 50, 0xC1: 51, 0xC3: 57, 0xF7: 80}  # by the marker that starts the frame
_BY_TYPE = {
    "image/jpeg": _ROOT + "2.4.70",
    "image/jls": _ROOT + "2.4.80",
    "image/jp2": _ROOT + "2.4.90",
    "image/jpx": _ROOT + "2.4.92",
    "image/jphc": _ROOT + "2.4.201",
    "image/jxl": _ROOT + "2.4.110",
    "image/dicom-rle": _RLE,
}
_BY_TYPE |= {"image/x-jls": _BY_TYPE["image/jls"], "image/x-dicom-rle": _RLE}

_AS_STORED = 'multipart/related; type="{}"; transfer-syntax=*'
FILE_AS_STORED = _AS_STORED.format("application/dicom")
ACCEPTS = (
    _AS_STORED.format("application/octet-stream"),
    ", ".join(map(_AS_STORED.format, _BY_TYPE)),
)
"""The ways to ask. Some servers decompress an octet stream, whatever syntax is asked for."""


def sniffed_syntax(start: bytes | bytearray) -> str:
    """The widest transfer syntax that a codestream's first bytes fit; empty if they are none."""
    if start.startswith((b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP")):
        return _JPEG_2000
    if start[:1] and 0 < start[0] < 16 and start[1:8] == b"\0\0\0\x40\0\0\0":
        return _RLE
    at = 2 if start.startswith(b"\xff\xd8") else len(start)
    while at + 4 <= len(start) and start[at] == 0xFF:
        if number := _JPEG_PROCESSES.get(start[at + 1]):
            return f"{_ROOT}2.4.{number}"
        at += 2 + int.from_bytes(start[at + 2 : at + 4])
    return ""


class FrameSyntax(NamedTuple):
    syntax: str
    certain: bool


class FrameForm(NamedTuple):
    """What the metadata says of the frames as they are stored."""

    frames: int  # 0 if the instance is no image
    pixels: int
    bits: int  # of one frame, uncompressed
    colour: bool
    lossy: bool
    syntax: str  # empty if the upstream does not say

    @staticmethod
    def of(model: Model) -> "FrameForm":
        pixels = integer(model, "Rows") * integer(model, "Columns")
        samples = max(1, integer(model, "SamplesPerPixel"))
        bits = pixels * samples * integer(model, "BitsAllocated")
        syntax = text(model, "TransferSyntaxUID") or text(model, "AvailableTransferSyntaxUID")
        lossy_colour = text(model, "PhotometricInterpretation").endswith(("_422", "_ICT"))
        lossy = lossy_colour or text(model, "LossyImageCompression") == "01"
        count = max(1, integer(model, "NumberOfFrames")) if bits else 0
        return FrameForm(count, pixels, bits, samples > 1, lossy, "" if "\\" in syntax else syntax)

    @property
    def nbytes(self) -> int:
        return self.frames * self.bits // 8

    @property
    def frames_are_aligned(self) -> bool:
        """Servers disagree on where an uncompressed frame begins if the last ended in a word."""
        word = 8 if self.syntax.startswith(_COMPRESSED) or self.frames < 2 else 16
        return self.bits % word == 0

    def syntax_of(self, content_type: str, nbytes: int, sniffed: str) -> FrameSyntax | None:
        """None if the bytes cannot be what they are declared to be.

        The metadata describes the stored form. A server that decompresses colour may also convert
        it, or lay it out plane by plane, and nothing in the bytes shows that.
        """
        named = re.search(r'transfer-syntax\s*=\s*"?([0-9.]+)', content_type, re.IGNORECASE)
        kind = re.search(r"image/[\w-]+", content_type.lower())
        syntax = named[1] if named else _BY_TYPE.get(kind[0], "") if kind else ""
        whole = 0 <= nbytes - self.bits // 8 <= 1
        labelled = named and syntax.startswith(_COMPRESSED)
        if sniffed and not labelled and (syntax.startswith(_COMPRESSED) or not whole):
            syntax = _BY_TYPE["image/jp2"] if sniffed == _JPEG_2000 and not self.lossy else sniffed
            syntax = self.syntax if self.syntax.startswith(_COMPRESSED) else syntax
        if syntax.startswith(_COMPRESSED):
            if syntax in MAY_BE_LOSSY and not (self.lossy or syntax == self.syntax):
                # It has lost something on its way, or its writer left out Lossy Image Compression.
                return None if self.syntax else FrameSyntax(syntax, certain=False)
            certain = not (labelled and self.colour) or self.syntax in ("", syntax)
            return FrameSyntax(syntax, certain)
        halved = self.colour and self.lossy and 0 <= nbytes - self.bits // 12 <= 1
        if syntax == _BIG_ENDIAN or not (whole or halved):
            return None
        if self.syntax.startswith(_COMPRESSED):
            return None if self.colour else FrameSyntax(EXPLICIT, not self.lossy)
        if self.syntax == _BIG_ENDIAN and not syntax:
            return None
        if self.syntax or not (self.colour or self.lossy):
            return FrameSyntax(EXPLICIT, True)
        return FrameSyntax(EXPLICIT, False) if syntax or not self.colour else None
