"""A state's LUTs. They replace the image's, and one that the state lacks is the identity."""

from dataclasses import replace

import numpy as np

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.grey_chain import choose_voi
from sinclair_engine.display.grey_rules import (
    FileVoi,
    GreyRules,
    Rescale,
    optional_lut,
    read_modality,
    read_vois,
)
from sinclair_engine.display.icc import embedded_profile
from sinclair_engine.display.lut_sequence import DefectError, Lut
from sinclair_engine.display.not_applied import unknown_lut_shape
from sinclair_engine.display.palette import whole_palette
from sinclair_engine.errors import UnreadableError
from sinclair_engine.presentation.state import AppliedState
from sinclair_engine.request import Window


def under_the_state(frame: Frame, state: AppliedState, warnings: list[CodedWarning]) -> Frame:
    """The frame with the state's way from its values to grey or colour."""
    frame = replace(frame, shutter=None, overlay=None, latest={})
    if bool(frame.grey) == (state.kind == "colour"):
        image = "grey" if frame.grey else "in colour"
        message = f"the {state.kind} state's LUTs were not applied: the image is {image}"
        warnings.append(CodedWarning("not-applied", message))
        return frame
    if frame.grey:
        rules = _grey_rules(state, frame.form, warnings)
        frame = replace(frame, grey=rules, pseudo_colour=None)
        if state.kind == "grayscale":
            return frame
        frame = _through_the_palette(frame, rules, state)
    return replace(frame, profile=embedded_profile(state.root, 0, warnings) or frame.profile)


def _grey_rules(state: AppliedState, form: PixelFormat, warnings: list[CodedWarning]) -> GreyRules:
    root = state.root
    modality = read_modality(root, form, 0)
    item = next(state.items("SoftcopyVOILUTSequence"), None)
    vois = read_vois(item, modality, form, warnings) if item else ()
    table, shape = root.item("PresentationLUTSequence"), root.text("PresentationLUTShape").upper()
    warnings += unknown_lut_shape(root)
    lut = optional_lut(table, "presentation LUT", False, warnings) if table else None
    inverted = shape == "INVERSE" and not lut
    return GreyRules(modality, vois[:1] or _identity(modality, form), lut, inverted, None)


def _identity(modality: Rescale | Lut, form: PixelFormat) -> tuple[FileVoi, ...]:
    """It spans all the values that the step before it can give. Floats have no such range."""
    if form.floating:
        return ()
    if isinstance(modality, Lut):
        low, high = 0.0, float(modality.top)
    else:
        low, high = sorted(modality(np.array(form.storable_range)).tolist())
    return (FileVoi(Window(low / 2 + high / 2, high - low, "linear-exact"), ""),)


def _through_the_palette(frame: Frame, rules: GreyRules, state: AppliedState) -> Frame:
    """The VOI's output is spread over the palette, before any resampling."""
    try:
        _, table = whole_palette(state.root, signed=False)
    except DefectError as defect:
        raise UnreadableError(f"the presentation state's palette is corrupt: {defect}") from None
    voi = choose_voi(frame, rules, None, None)
    colours = np.empty((*frame.pixels.shape, 3), np.uint16)
    for top in range(0, len(colours), 64):
        shares = np.nan_to_num(voi(rules.modality(frame.pixels[top : top + 64])))
        colours[top : top + 64] = table[np.rint(shares * (len(table) - 1)).astype(np.intp)]
    form = replace(frame.form, samples=3, bits_stored=16, signed=False, floating=False)
    return replace(frame, pixels=colours, form=form, grey=None)
