"""One DICOM file whose header has been read, and from which frames are taken one at a time."""

from typing import BinaryIO

import numpy as np

from sinclair_engine.dicom.frame import Frame
from sinclair_engine.dicom.grey_rules import grey_rules
from sinclair_engine.dicom.groups import pixel_aspect
from sinclair_engine.dicom.header import UNDEFINED_LENGTH, parsing, read_header
from sinclair_engine.dicom.native import read_native
from sinclair_engine.dicom.pixel_format import pixel_format
from sinclair_engine.dicom.samples import stored_values
from sinclair_engine.errors import NotFoundError, TooLargeError, UnreadableError
from sinclair_engine.options import Options


class Instance:
    """It keeps no file open: each call is given the file."""

    def __init__(self, file: BinaryIO, options: Options) -> None:
        self.options = options
        self.header = read_header(file)
        with parsing():
            self.form = pixel_format(self.header)
        if self.form.rows * self.form.columns > options.max_frame_pixels:
            raise TooLargeError(
                f"the frame is {self.form.columns}x{self.form.rows}, past the limit of "
                f"{options.max_frame_pixels / 1e6:g} megapixels"
            )

    @property
    def nbytes(self) -> int:
        """A generous guess: parsed attributes take many times the room of their bytes."""
        return 12 * self.header.length + (32 << 10)

    def index_of(self, number: int) -> int:
        if not 1 <= number <= self.form.frames:
            raise NotFoundError(f"there is no such frame: they run from 1 to {self.form.frames}")
        return number - 1

    def frame(self, file: BinaryIO, index: int) -> Frame:
        header, form, root = self.header, self.form, self.header.attributes
        assert header.pixels
        if header.pixels.length == UNDEFINED_LENGTH or form.photometric not in (
            "MONOCHROME1",
            "MONOCHROME2",
            "RGB",
        ):
            raise UnreadableError("only uncompressed grey and RGB frames can be rendered")
        cells = read_native(header.body(file), header.pixels, root.order, form, index)
        warnings: list[str] = []
        with parsing():
            grey = form.samples == 1
            rules = grey_rules(root, form, index, self.options.polarity, warnings) if grey else None
            pixels = np.ascontiguousarray(stored_values(cells, form))
            return Frame(pixels, form, pixel_aspect(root, index), rules, tuple(warnings))
