"""Colour for a frame whose stored values are grey: supplemental palettes, maps and segments."""

from dataclasses import dataclass

import numpy as np

from sinclair_engine.arrays import Pixels
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import first_numbers, first_text, scopes
from sinclair_engine.dicom.objects import Iod
from sinclair_engine.display import segments
from sinclair_engine.display.lut_sequence import DefectError
from sinclair_engine.display.palette import whole_palette

_FRAME_TYPES = ("CTImageFrameTypeSequence", "MRImageFrameTypeSequence", "XRay3DFrameTypeSequence")


@dataclass(frozen=True, eq=False)
class PseudoColour:
    """Spreads a table of 16-bit RGB over the stored values from `low` to `high`."""

    table: Pixels
    low: float
    high: float
    supplemental: bool = False  # whether lower values are grey, under whatever window applies

    def __call__(self, stored: Pixels) -> Pixels:
        last = len(self.table) - 1
        with np.errstate(all="ignore"):
            place = (stored.astype(np.float64) - self.low) * (last / (self.high - self.low or 1))
        return np.asarray(self.table[np.rint(np.nan_to_num(place).clip(0, last)).astype(np.intp)])


def pseudo_colour(
    root: Attributes, iod: Iod, index: int, stored: Pixels, warnings: list[CodedWarning]
) -> PseudoColour | None:
    if iod is Iod.SEGMENTATION:
        return _segments(root, index, stored)
    presentation = first_text(scopes(root, index, *_FRAME_TYPES), "PixelPresentation").upper()
    try:
        if presentation in ("COLOR", "MIXED"):  # PS3.3 C.8.16.2.1.1.1
            first, table = whole_palette(root, stored.dtype.kind == "i")
            return PseudoColour(table, first, first + len(table) - 1, supplemental=True)
        if presentation == "COLOR_RANGE":  # C.8.32.2
            return PseudoColour(whole_palette(root, False)[1], *_colour_range(root, index))
    except DefectError as defect:
        message = f"the palette was skipped, so the frame is grey: {defect}"
        warnings.append(CodedWarning("lut-skipped", message))
    return None


def full_segment(root: Attributes) -> int:
    """The stored value of a pixel that wholly belongs to its frame's segment."""
    fractional = root.text("SegmentationType").upper() == "FRACTIONAL"
    return max(root.integer("MaximumFractionalValue") or 255, 1) if fractional else 1


def _colour_range(root: Attributes, index: int) -> tuple[float, float]:
    match [
        first_numbers(root, index, "StoredValueColorRangeSequence", f"{end}StoredValueMapped")
        for end in ("Minimum", "Maximum")
    ]:
        case [low], [high] if low < high:
            return low, high
    raise DefectError("its range of values is missing")


def _segments(root: Attributes, index: int, stored: Pixels) -> PseudoColour | None:
    colours = {segment.number: segment.colour for segment in segments.segments_in(root, index)}
    if segments.is_label_map(root):
        colours[segments.background(root)] = (0, 0, 0)
        labels = range(min(int(np.nan_to_num(stored.max())), 0xFFFF) + 1) or range(1)
        table = np.array([colours.get(n) or segments.colour_for(n) for n in labels], np.uint16)
        return PseudoColour(257 * table, 0, len(table) - 1)
    if not colours or root.count("SegmentSequence") == 1:
        return None
    ramp = np.outer(np.linspace(0, 257, 256), list(colours.values()))
    return PseudoColour(np.rint(ramp).astype(np.uint16), 0, full_segment(root))
