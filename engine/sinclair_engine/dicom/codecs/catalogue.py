"""Picks the codec for one frame's bytes."""

import io
import zlib

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.codecs import codestream
from sinclair_engine.dicom.codecs.codestream import CorruptError, Decoded
from sinclair_engine.dicom.codecs.jpeg import decode_jpeg
from sinclair_engine.dicom.codecs.jpeg2000 import decode_jpeg2000
from sinclair_engine.dicom.codecs.jpegxl import decode_jpegxl
from sinclair_engine.dicom.codecs.rle import decode_rle
from sinclair_engine.dicom.native import read_lone_frame
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.dicom.stored_values import roughness
from sinclair_engine.dicom.transfer_syntax import Packing
from sinclair_engine.errors import SinclairError, UnreadableError

_AS_SMOOTH = 1.1  # noise is equally rough in any shape, give or take
_BY_OPENING = (
    (codestream.JPEG, decode_jpeg),
    (codestream.JPEG_2000, decode_jpeg2000),
    (codestream.JPEG_XL, decode_jpegxl),
)


def decode(data: bytes, packing: Packing, form: PixelFormat, index: int) -> Decoded:
    try:
        decoded = _decode(data, packing, form, index)
        if decoded.cells.shape[:2] != (form.rows, form.columns):
            decoded = _unswapped(decoded, form)
    except (SinclairError, MemoryError):
        raise
    except Exception as error:
        reason = error if isinstance(error, CorruptError) else "the decoder cannot read it"
        raise UnreadableError(f"frame {index + 1} is truncated or corrupt: {reason}") from error
    return decoded


def _unswapped(decoded: Decoded, form: PixelFormat) -> Decoded:
    """Some writers hand their encoder the rows for the columns, with the samples in good order.

    In the header's shape they then make a smooth picture. If they do not, it is the header that
    is wrong, and a picture in its shape would be scrambled.
    """
    coded = decoded.cells
    if coded.shape[:2] == (form.columns, form.rows):
        cells = coded.reshape(form.rows, form.columns, *coded.shape[2:])
        if roughness(cells) <= _AS_SMOOTH * roughness(coded):
            message = "the codestream swaps the rows and the columns; the header's were used"
            warning = CodedWarning("pixels-corrected", message)
            return decoded._replace(cells=cells, warnings=(warning,))
    raise CorruptError(
        f"it is {coded.shape[1]}x{len(coded)}, but the header says {form.columns}x{form.rows}"
    )


def _decode(data: bytes, packing: Packing, form: PixelFormat, index: int) -> Decoded:
    if packing is Packing.UNCOMPRESSED_FRAMES:
        return read_lone_frame(io.BytesIO(data), len(data), form, index)
    if packing is Packing.DEFLATED_FRAMES:
        inflater = zlib.decompressobj(-zlib.MAX_WBITS)
        raw = inflater.decompress(data, form.frame_bytes + 2)
        if not inflater.eof:
            raise CorruptError("its deflated data does not end where its pixels do")
        return read_lone_frame(io.BytesIO(raw), len(raw), form, index)
    # A file's syntax can name the wrong member of the family. The codestream cannot.
    for openings, codec in _BY_OPENING:
        if data.startswith(openings):
            return codec(data, form)
    if packing is Packing.RLE:
        return decode_rle(data, form)
    raise CorruptError("it does not open as JPEG, JPEG-LS, JPEG 2000 or JPEG XL")
