"""JPEG in all its processes, and JPEG-LS. The samples come back with no colour conversion."""

import re
from contextlib import suppress

import imagecodecs
import simplejpeg

from sinclair_engine.arrays import Pixels
from sinclair_engine.dicom.codecs.codestream import CorruptError, Decoded, check_size
from sinclair_engine.dicom.codecs.jpeg_markers import (
    ADOBE,
    END,
    JFIF,
    JPEG_LS,
    SCAN,
    Markers,
    assemble,
    read_markers,
)
from sinclair_engine.dicom.pixel_format import PixelFormat

_SEQUENTIAL = (0xC0, 0xC1, 0xC9)
_APPLICATION = range(0xE0, 0xF0)
_HARMLESS_SURPLUS = 8  # bytes after a scan: some writers flush a whole word


def decode_jpeg(data: bytes, form: PixelFormat) -> Decoded:
    markers = read_markers(data)
    check_size(form, markers.columns, markers.rows, len(markers.components))
    if markers.process == JPEG_LS:
        return _jpeg_ls(markers)
    _check_scans(markers)
    # Asking for the colour space that we declare turns the library's guess off.
    space = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}[len(markers.components)]
    clean = assemble(_tidy(markers, markers.precision), markers.rest)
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
    scans = markers.rest.removesuffix(END)
    for padding in range(_HARMLESS_SURPLUS):
        if padding and scans[-padding] not in b"\0\xff":
            break
        with suppress(imagecodecs.JpeglsError):
            data = assemble(markers.segments, scans[: len(scans) - padding] + END)
            return imagecodecs.jpegls_decode(data)
    raise CorruptError("its JPEG-LS data is damaged or ends early")


def _tidy(markers: Markers, precision: int) -> list[tuple[int, bytes]]:
    """The segments without the harmless faults that libjpeg would warn of first."""
    segments = []
    for marker, payload in markers.segments:
        if marker == markers.process:
            payload = bytes([precision]) + payload[1:]
        elif marker == SCAN and markers.process in _SEQUENTIAL:
            payload = payload[:-3] + bytes([0, 63, 0])
        if marker not in _APPLICATION:
            segments.append((marker, payload))
    return segments


def _check_scans(markers: Markers) -> None:
    """libjpeg only warns of damaged data, and paints the rest grey; imagecodecs drops the warning.

    simplejpeg reports it, but reads 8 bits only. Entropy coding does not depend on the precision,
    so it is given the same scans labelled as 8 bits, and its picture is thrown away.
    """
    data = assemble(_tidy(markers, 8), markers.rest)
    space = {1: "GRAY", 3: "RGB", 4: "CMYK"}[len(markers.components)]
    smallest = 0 if markers.lossless else 1
    try:
        simplejpeg.decode_jpeg(data, space, True, True, smallest, smallest, strict=True)
    except ValueError as error:
        scans = markers.rest.removesuffix(END)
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
    if (adobe := markers.payload(ADOBE, b"Adobe")) and len(adobe) >= 12:
        return adobe[11] != 0
    if bytes(names).upper() == b"RGB":
        return False
    # An encoder treats the first sample apart only when that is the luminance.
    return bool(markers.payload(JFIF, b"JFIF")) or len(set(samplings)) > 1 or len(set(tables)) > 1
