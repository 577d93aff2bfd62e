"""Whether a file's frames can be had, as far as its header and its length show."""

from contextlib import suppress
from enum import StrEnum, auto
from typing import BinaryIO

from pydicom.uid import UID

from sinclair_engine.dicom.fragments import Fragments
from sinclair_engine.dicom.header import Header
from sinclair_engine.dicom.items import UNDEFINED_LENGTH
from sinclair_engine.dicom.pixel_format import PixelFormat, frame_count, pixel_format
from sinclair_engine.dicom.transfer_syntax import Packing, is_video, packing_of
from sinclair_engine.errors import UnreadableError

CONDITION = "condition"
"""The key under which an index keeps it, among a file's attributes."""
CONDITION_KEYWORDS = (
    "SOPClassUID",
    "SamplesPerPixel",
    "PhotometricInterpretation",
    "NumberOfFrames",
    "Rows",
    "Columns",
    "BitsAllocated",
)
_END_OF_CODESTREAM, _MAX_LAST_FRAME = b"\xff\xd9", 64 << 20
_RETIRED_COLOURS = ("HSV", "ARGB", "CMYK")


class Condition(StrEnum):
    SOUND = auto()
    NO_PIXELS = auto()  # a report, a PDF, a plan, a presentation state
    VIDEO = auto()
    UNKNOWN_SYNTAX = auto()  # or one that holds no frames, such as JPIP
    UNSUPPORTED_PIXELS = auto()
    CUT_SHORT = auto()


def condition_of(header: Header, file: BinaryIO, whole: bool) -> Condition:
    """`whole` says whether the file reaches the end of its Pixel Data element."""
    if header.cut_short or not (whole or lacks_only_its_delimiter(header, file)):
        return Condition.CUT_SHORT
    if (condition := condition_of_syntax(header.syntax)) is not Condition.SOUND:
        return condition
    if header.pixels is None:
        return Condition.CUT_SHORT if _describes_an_image(header) else Condition.NO_PIXELS
    try:
        form = pixel_format(header)
    except UnreadableError:
        return Condition.UNSUPPORTED_PIXELS
    native = packing_of(header.syntax) is Packing.NATIVE
    if native and header.pixels.length < min(_least_length(form), UNDEFINED_LENGTH):
        return Condition.CUT_SHORT
    retired = form.samples > 1 and form.photometric in _RETIRED_COLOURS
    return Condition.UNSUPPORTED_PIXELS if retired else Condition.SOUND


def condition_of_syntax(syntax: str) -> Condition:
    try:
        packing_of(syntax)
    except UnreadableError:
        return Condition.VIDEO if is_video(syntax) else Condition.UNKNOWN_SYNTAX
    return Condition.SOUND


def lacks_only_its_delimiter(header: Header, file: BinaryIO) -> bool:
    """Some writers stop after the last fragment."""
    if not header.pixels or header.pixels.length != UNDEFINED_LENGTH:
        return False
    count = frame_count(header)
    with suppress(UnreadableError):
        last = Fragments(file, header.pixels.offset, count).read(file, count - 1, _MAX_LAST_FRAME)
        return last.rstrip(b"\0").endswith(_END_OF_CODESTREAM)
    return False


def _describes_an_image(header: Header) -> bool:
    """A file that was cut between two attributes parses as if it were whole."""
    sop_class = UID(header.attributes.text("SOPClassUID"), validation_mode=0)
    return "Rows" in header.attributes and "ImageStorage" in sop_class.keyword


def _least_length(form: PixelFormat) -> int:
    """PS3.5 8.1.1, and PS3.3 C.7.6.3.1.2 for 4:2:2."""
    samples = 2 if form.samples == 3 and form.photometric.endswith("_422") else form.samples
    return form.frames * form.rows * form.columns * samples * form.bits_allocated // 8
