"""Collects what a file says about showing a grey frame (PS3.3 C.11)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sinclair_engine.arrays import Doubles, Pixels
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import scopes
from sinclair_engine.dicom.objects import Iod
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.display.lut_sequence import DefectError, Lut, read_lut
from sinclair_engine.errors import UnreadableError
from sinclair_engine.options import Polarity
from sinclair_engine.request import Window, WindowFunction

_FUNCTIONS: dict[str, WindowFunction] = {
    "": "linear",
    "LINEAR": "linear",
    "LINEAR_EXACT": "linear-exact",
    "SIGMOID": "sigmoid",
}
_MIN_SLOPE, _MAX_RESCALE = 1e-30, 1e30


class Rescale(NamedTuple):
    slope: float = 1.0
    intercept: float = 0.0

    def __call__(self, stored: Pixels) -> Doubles:
        return stored.astype(np.float64) * self.slope + self.intercept


class FileVoi(NamedTuple):
    voi: Window | Lut
    explanation: str


@dataclass(frozen=True)
class GreyRules:
    modality: Rescale | Lut
    vois: tuple[FileVoi, ...]  # the windows, and then the VOI LUTs
    presentation_lut: Lut | None
    inverted: bool
    padding: tuple[float, float] | None
    stored_vois: tuple[FileVoi, ...] = ()  # replace `vois` if those are for stored values


def grey_rules(
    root: Attributes,
    form: PixelFormat,
    iod: Iod,
    index: int,
    polarity: Polarity,
    warnings: list[CodedWarning],
) -> GreyRules:
    # There the modality LUT leads back to beam intensity, and is not for display (C.8.7.1.1.2).
    modality = Rescale() if iod is Iod.ANGIOGRAPHY else read_modality(root, form, index)
    for scope in scopes(root, index, "FrameVOILUTSequence"):
        if vois := read_vois(scope, modality, form, warnings):
            break
    table = root.item("PresentationLUTSequence")
    return GreyRules(
        modality,
        vois,
        optional_lut(table, "presentation LUT", False, warnings) if table else None,
        _inverted(root, form, polarity, warnings),
        _padding(root, form),
    )


def read_modality(root: Attributes, form: PixelFormat, index: int) -> Rescale | Lut:
    for scope in scopes(root, index, "PixelValueTransformationSequence"):
        if item := scope.item("ModalityLUTSequence"):
            try:
                return read_lut(item, form.signed)
            except DefectError as defect:
                # Not optional: every window is given in this table's units.
                raise UnreadableError(f"the modality LUT is corrupt: {defect}") from None
        slope, intercept = scope.number("RescaleSlope"), scope.number("RescaleIntercept")
        if slope is not None or intercept is not None:
            rescale = Rescale(slope or 1.0, intercept or 0.0)
            if abs(rescale.slope) < _MIN_SLOPE or max(map(abs, rescale)) > _MAX_RESCALE:
                raise UnreadableError("the rescale slope or intercept is beyond any real use")
            return rescale
    return Rescale()


def read_vois(
    scope: Attributes, modality: Rescale | Lut, form: PixelFormat, warnings: list[CodedWarning]
) -> tuple[FileVoi, ...]:
    negative = isinstance(modality, Rescale) and (form.signed or min(modality) < 0)
    return *_windows(scope, warnings), *_voi_luts(scope, negative, warnings)


def _windows(scope: Attributes, warnings: list[CodedWarning]) -> Iterator[FileVoi]:
    function = _FUNCTIONS.get(scope.text("VOILUTFunction").upper())
    centers, widths = scope.numbers("WindowCenter"), scope.numbers("WindowWidth")
    if centers and not function:
        message = "the file's VOI LUT Function is unknown, and was taken as LINEAR"
        warnings.append(CodedWarning("window-assumed", message))
    names = iter(scope.as_text("WindowCenterWidthExplanation").split("\\"))
    for center, width in zip(centers, widths, strict=False):
        window, name = Window(center, width, function or "linear"), next(names, "")
        if window.usable:
            yield FileVoi(window, name.strip())
        else:
            message = "a window in the file was skipped: its width is not above 0"
            warnings.append(CodedWarning("lut-skipped", message))


def _voi_luts(scope: Attributes, signed: bool, warnings: list[CodedWarning]) -> Iterator[FileVoi]:
    for item in scope.items("VOILUTSequence"):
        if lut := optional_lut(item, "VOI LUT", signed, warnings):
            yield FileVoi(lut, item.prose("LUTExplanation"))


def optional_lut(
    item: Attributes, name: str, signed: bool, warnings: list[CodedWarning]
) -> Lut | None:
    try:
        return read_lut(item, signed)
    except DefectError as defect:
        warnings.append(CodedWarning("lut-skipped", f"the {name} was skipped: {defect}"))
        return None


def _inverted(
    root: Attributes, form: PixelFormat, polarity: Polarity, warnings: list[CodedWarning]
) -> bool:
    """MONOCHROME1 and the shape INVERSE name one inversion, not two (PS3.3 C.8.11.3)."""
    by_photometric = form.photometric == "MONOCHROME1"
    shape = root.text("PresentationLUTShape").upper()
    by_shape = {"INVERSE": True, "IDENTITY": False}.get(shape, by_photometric)
    if by_shape == by_photometric:
        return by_shape
    inverted = {"either": True, "photometric": by_photometric, "shape": by_shape}[polarity]
    conflict = "Photometric Interpretation and Presentation LUT Shape disagree"
    message = f"{conflict}; low values are shown {'white' if inverted else 'black'}"
    warnings.append(CodedWarning("polarity-assumed", message))
    return inverted


def _padding(root: Attributes, form: PixelFormat) -> tuple[float, float] | None:
    """The inclusive range of stored values that are not part of the image (PS3.3 C.7.5.1.1.2)."""
    prefix = {32: "Float", 64: "DoubleFloat"}[form.bits_allocated] if form.floating else ""
    ends = root.numbers(f"{prefix}PixelPaddingValue")[:1]
    if not ends:
        return None
    ends += root.numbers(f"{prefix}PixelPaddingRangeLimit")[:1]
    if not form.floating:
        # US or SS, whichever was written, the bits are to be read as the pixels' are.
        ends = [int(end) % 0x10000 for end in ends]
        span = 1 << min(form.bits_stored, 16)
        if form.signed:
            ends = [
                e - 0x10000 if e >= 0x8000 else e - span if span / 2 <= e < span else e
                for e in ends
            ]
    return min(ends), max(ends)
