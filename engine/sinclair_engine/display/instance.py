"""One DICOM object whose header has been read, and from which frames are taken one at a time."""

from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from sinclair_engine.dicom.functional_groups import group_bytes
from sinclair_engine.dicom.header import Header, parsing
from sinclair_engine.dicom.meter import PARSED_BYTES
from sinclair_engine.dicom.objects import Iod, iod_of
from sinclair_engine.dicom.pixel_data import PixelData
from sinclair_engine.dicom.pixel_format import pixel_format
from sinclair_engine.dicom.spacing import pixel_aspect
from sinclair_engine.dicom.stored_values import stored_values
from sinclair_engine.display.colour import to_rgb
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.grey_rules import grey_rules
from sinclair_engine.display.icc import embedded_profile
from sinclair_engine.display.not_applied import not_applied
from sinclair_engine.display.overlay import joined, overlay_planes
from sinclair_engine.display.palette import look_up
from sinclair_engine.display.pseudo_colour import pseudo_colour
from sinclair_engine.display.shutter import read_shutter
from sinclair_engine.display.stored_window import check_by_header
from sinclair_engine.errors import NotFoundError, TooLargeError
from sinclair_engine.options import Options

_MAX_ASPECTS = 1024


class Instance:
    """It keeps no file open: each call is given the file."""

    def __init__(self, header: Header, options: Options) -> None:
        self.header, self.options = header, options
        with parsing():
            self.form, self.iod = pixel_format(header), iod_of(header.attributes)
        if self.form.rows * self.form.columns > options.max_frame_pixels:
            raise TooLargeError(
                f"the frame is {self.form.columns}x{self.form.rows}, past the limit of "
                f"{options.max_frame_pixels / 1e6:g} megapixels"
            )
        self.pixel_data = PixelData(self.header, self.form)
        self._aspects: dict[int, Fraction] = {}

    @property
    def nbytes(self) -> int:
        """With the places of its fragments, and the last few frames' functional groups."""
        groups = 4 * PARSED_BYTES * group_bytes(self.header.attributes)
        return self.header.nbytes + groups + 24 * self.form.frames + (32 << 10)

    def index_of(self, number: int) -> int:
        if not 1 <= number <= self.form.frames:
            raise NotFoundError(f"there is no such frame: they run from 1 to {self.form.frames}")
        return number - 1

    def aspect(self, index: int) -> Fraction:
        if (aspect := self._aspects.get(index)) is None:
            if len(self._aspects) >= _MAX_ASPECTS:
                self._aspects = {}
            with parsing():
                aspect = self._aspects[index] = pixel_aspect(self.header.attributes, index)
        return aspect

    def frame(self, file: BinaryIO, index: int, lone_syntax: str | None = None) -> Frame:
        """With `lone_syntax`, the file holds nothing but this frame, in that transfer syntax."""
        if lone_syntax is None:
            decoded = self.pixel_data.cells(file, index)
        else:
            decoded = self.pixel_data.lone_cells(file, index, lone_syntax)
        root = self.header.attributes
        pixels, form = stored_values(decoded, self.form)
        warnings = list(decoded.warnings)
        grey = profile = indices = colours = None
        with parsing():
            if form.samples > 1:
                pixels = to_rgb(pixels, decoded, form)
            elif form.photometric == "PALETTE_COLOR":
                indices, pixels = pixels, look_up(pixels, root)
                form = replace(form, samples=3, bits_stored=8 * pixels.itemsize, signed=False)
            if form.samples > 1:
                profile = embedded_profile(root, index, warnings)
            else:
                grey = grey_rules(root, form, self.iod, index, self.options.polarity, warnings)
                if self.iod is Iod.MR:
                    grey = check_by_header(grey, form, warnings)
                colours = pseudo_colour(root, self.iod, index, pixels, warnings)
            aspect = self.aspect(index)
            shutter = read_shutter(root, self.form, index, decoded.cells, aspect, warnings)
            planes = overlay_planes(root, self.form, index, decoded.cells, warnings)
            warnings += not_applied(root, index)
        return Frame(
            np.ascontiguousarray(pixels),
            form,
            grey,
            profile,
            shutter,
            joined(planes.values(), self.form),
            tuple(warnings),
            colours,
            indices,
            overlay_planes=planes,
            holds_labels=self.iod is Iod.SEGMENTATION,
        )
