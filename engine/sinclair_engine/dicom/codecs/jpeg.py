"""JPEG in all its processes, and JPEG-LS. The samples come back with no colour conversion."""

import re
import struct
from contextlib import suppress
from dataclasses import dataclass

import imagecodecs
import simplejpeg

from sinclair_engine.arrays import Pixels
from sinclair_engine.dicom.codecs.codestream import CorruptError, Decoded, check_size
from sinclair_engine.dicom.pixel_format import PixelFormat

_START, _END = b"\xff\xd8", b"\xff\xd9"
_SCAN, _JPEG_LS, _JFIF, _ADOBE = 0xDA, 0xF7, 0xE0, 0xEE
_FRAMES = {*range(0xC0, 0xD0), _JPEG_LS} - {0xC4, 0xC8, 0xCC}
_LOSSLESS = (0xC3, 0xC7, 0xCB, 0xCF)
_SEQUENTIAL = (0xC0, 0xC1, 0xC9)
_APPLICATION = range(0xE0, 0xF0)
_HARMLESS_SURPLUS = 8  # bytes after a scan: some writers flush a whole word


@dataclass(frozen=True)
class Markers:
    """The marker segments of JPEG and JPEG-LS (ITU-T T.81 B.1), up to the first scan."""

    segments: list[tuple[int, bytes]]  # the last one opens the first scan
    rest: bytes  # the coded data, up to and with the end marker
    process: int
    precision: int
    rows: int
    columns: int
    components: list[bytes]  # for each, its name, sampling and quantisation table

    @property
    def lossless(self) -> bool:
        return self.process in _LOSSLESS

    def payload(self, marker: int, opening: bytes) -> bytes | None:
        return next((p for m, p in self.segments if m == marker and p.startswith(opening)), None)


def decode_jpeg(data: bytes, form: PixelFormat) -> Decoded:
    markers = _read_markers(data)
    check_size(form, markers.columns, markers.rows, len(markers.components))
    if markers.process == _JPEG_LS:
        return _jpeg_ls(markers)
    _check_scans(markers)
    # Asking for the colour space that we declare turns the library's guess off.
    space = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}[len(markers.components)]
    clean = _assemble(_tidy(markers, markers.precision), markers.rest)
    cells = imagecodecs.jpeg_decode(clean, colorspace=space, outcolorspace=space)
    return Decoded(cells, markers.precision, not markers.lossless, _says_ybr(markers))


def _jpeg_ls(markers: Markers) -> Decoded:
    scan = markers.segments[-1][1]
    near, interleave = scan[-3], scan[-2]
    cells = _decode_without_padding(markers)
    if not interleave and cells.ndim == 3 and cells.shape[:2] != (markers.rows, markers.columns):
        cells = cells.transpose(1, 2, 0)
    return Decoded(cells, markers.precision, lossy=near > 0)


def _decode_without_padding(markers: Markers) -> Pixels:
    """With no end marker, padding looks like data. CharLS takes only the exact length."""
    scans = markers.rest.removesuffix(_END)
    for padding in range(_HARMLESS_SURPLUS):
        if padding and scans[-padding] not in b"\0\xff":
            break
        with suppress(imagecodecs.JpeglsError):
            data = _assemble(markers.segments, scans[: len(scans) - padding] + _END)
            return imagecodecs.jpegls_decode(data)
    raise CorruptError("its JPEG-LS data is damaged or ends early")


def _tidy(markers: Markers, precision: int) -> list[tuple[int, bytes]]:
    """The segments without the harmless faults that libjpeg would warn of first."""
    segments = []
    for marker, payload in markers.segments:
        if marker == markers.process:
            payload = bytes([precision]) + payload[1:]
        elif marker == _SCAN and markers.process in _SEQUENTIAL:
            payload = payload[:-3] + bytes([0, 63, 0])
        if marker not in _APPLICATION:
            segments.append((marker, payload))
    return segments


def _check_scans(markers: Markers) -> None:
    """libjpeg only warns of damaged data, and paints the rest grey; imagecodecs drops the warning.

    simplejpeg reports it, but reads 8 bits only. Entropy coding does not depend on the precision,
    so it is given the same scans labelled as 8 bits, and its picture is thrown away.
    """
    data = _assemble(_tidy(markers, 8), markers.rest)
    space = {1: "GRAY", 3: "RGB", 4: "CMYK"}[len(markers.components)]
    smallest = 0 if markers.lossless else 1
    try:
        simplejpeg.decode_jpeg(data, space, True, True, smallest, smallest, strict=True)
    except ValueError as error:
        scans = markers.rest.removesuffix(_END)
        padding = len(scans) - len(scans.rstrip(b"\0\xff"))
        # simplejpeg passes on only libjpeg's message, and not its code.
        if surplus := re.search(r"(\d+) extraneous bytes", str(error)):
            if int(surplus[1]) > _HARMLESS_SURPLUS + padding:
                raise CorruptError("its JPEG data does not end where its picture does") from None
        elif re.search("corrupt|premature|inconsistent", str(error), re.IGNORECASE):
            raise CorruptError("its JPEG data is damaged or ends early") from None


def _says_ybr(markers: Markers) -> bool | None:
    """Lossless JPEG converts no colours, so whatever its markers say is an encoder's default."""
    if len(markers.components) != 3 or markers.lossless:
        return None
    names, samplings, tables = zip(*markers.components, strict=True)
    if (adobe := markers.payload(_ADOBE, b"Adobe")) and len(adobe) >= 12:
        return adobe[11] != 0
    if bytes(names).upper() == b"RGB":
        return False
    # An encoder treats the first sample apart only when that is the luminance.
    return bool(markers.payload(_JFIF, b"JFIF")) or len(set(samplings)) > 1 or len(set(tables)) > 1


def _read_markers(data: bytes) -> Markers:
    segments: list[tuple[int, bytes]] = []
    at = len(_START)
    while not segments or segments[-1][0] != _SCAN:
        at = data.find(b"\xff", at)
        if not 0 <= at <= len(data) - 4:
            raise CorruptError("its JPEG data ends before its first scan")
        if data[at + 1] in (0xFF, 0):  # fill
            at += 1
            continue
        stop = at + 2 + max(2, int.from_bytes(data[at + 2 : at + 4]))
        segments.append((data[at + 1], data[at + 4 : stop]))
        at = stop
    frames = [segment for segment in segments if segment[0] in _FRAMES]
    if len(frames) != 1 or len(frames[0][1]) < 9:
        raise CorruptError("its JPEG data does not have one frame header")
    process, header = frames[0]
    precision, rows, columns, count = struct.unpack_from(">BHHB", header)
    components = [header[6 + 3 * n : 9 + 3 * n] for n in range(count)]
    # Some writers leave out the end marker. Whether data is missing too is the decoder's to tell.
    end = data.rfind(_END, at)
    rest = data[at : end if end >= 0 else None] + _END
    return Markers(segments, rest, process, precision, rows, columns, components)


def _assemble(segments: list[tuple[int, bytes]], rest: bytes) -> bytes:
    heads = (struct.pack(">BBH", 0xFF, m, len(payload) + 2) + payload for m, payload in segments)
    return b"".join([_START, *heads, rest])
