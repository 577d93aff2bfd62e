"""What the codecs share: how a codestream opens, what it decodes to, and how it fails."""

from typing import NamedTuple

from sinclair_engine.arrays import Pixels
from sinclair_engine.coded_warning import Warnings
from sinclair_engine.dicom.pixel_format import PixelFormat

JPEG = (b"\xff\xd8\xff",)
JPEG_2000 = (b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  ")
JPEG_XL = (b"\xff\x0a", b"\0\0\0\x0cJXL ")


class Decoded(NamedTuple):
    """A frame's cells, and what the coding itself says about them."""

    cells: Pixels
    precision: int | None = None  # None when the cells are exactly as the header describes them
    lossy: bool = False
    ybr: bool | None = None  # whether three samples are luminance and chroma; None if it is silent
    warnings: Warnings = ()


class CorruptError(Exception):
    """The codestream is damaged. The text says how."""


def starts_a_frame(data: bytes) -> bool:
    return data.startswith(JPEG + JPEG_2000 + JPEG_XL)


def check_size(form: PixelFormat, columns: int, rows: int, samples: int = 1) -> None:
    """The limits were checked on the header, so a codestream must not be able to exceed it."""
    if sorted((columns, rows)) != sorted((form.columns, form.rows)):
        raise CorruptError(
            f"it is {columns}x{rows}, but the header says {form.columns}x{form.rows}"
        )
    if samples not in (1, 3, 4):
        raise CorruptError(f"its codestream has {samples} samples a pixel")
