"""From a loaded volume to the finished pixels of one view."""

import math
from dataclasses import replace

import numpy as np

from sinclair_engine.arrays import Bytes
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.display.annotation import annotate
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.paint import NEAREST_FOR_LABELS, paint
from sinclair_engine.kernels.catalogue import catalogue
from sinclair_engine.options import Options
from sinclair_engine.request import RenderRequest
from sinclair_engine.resample.geometry import check_size
from sinclair_engine.volume.camera import Cut
from sinclair_engine.volume.cut_cost import cutting
from sinclair_engine.volume.cutting import cut_plane
from sinclair_engine.volume.plane import Plane, check_amount, plan
from sinclair_engine.volume.stack import Stack
from sinclair_engine.volume.voxels import Volume, Voxels16

_MAX_SECONDS = 15  # half of the default time limit, as the estimate is good within twofold
_FLOATS = PixelFormat(0, 0, 1, 1, 32, 32, 31, True, True, "MONOCHROME2", False)


def checked_plane(stack: Stack, cut: Cut, request: RenderRequest, options: Options) -> Plane:
    plane = plan(stack, cut, request.view, catalogue()[request.kernel].support)
    check_size(plane.layout, options.max_output_pixels, request.format.max_side)
    check_amount(plane.shape[0] * plane.shape[1], options.max_frame_pixels)
    check_amount(cutting(stack, plane, cut.method == "average_ip").seconds, _MAX_SECONDS)
    return plane


def draw_plane(
    volume: Volume,
    voxels: Voxels16,
    plane: Plane,
    cut: Cut,
    request: RenderRequest,
    options: Options,
) -> tuple[Bytes, list[CodedWarning]]:
    appearance, warnings = volume.appearance, list(volume.warnings)
    if not request.window:
        volume = volume.for_default_window
    if appearance.holds_labels and request.kernel != "nearest":
        warnings.append(NEAREST_FOR_LABELS)
    if not len(plane.distances):
        warnings.append(CodedWarning("plane-outside-volume", "this plane lies outside the volume"))
    values = np.full((1, 1), np.nan, np.float32)
    if min(plane.shape) and len(plane.distances):
        kernel = "nearest" if appearance.holds_labels else request.kernel
        values = cut_plane(volume, voxels, plane, cut, kernel, options.limit_ringing)
    form = replace(_FLOATS, rows=len(values), columns=values.shape[1])
    # The window inverts, since what lies outside the volume or in a gap must stay black.
    rules = replace(appearance.rules, inverted=appearance.rules.inverted != request.invert)
    request = replace(request, invert=False) if request.invert else request
    frame = Frame(values, form, rules, holds_labels=appearance.holds_labels, computed=True)
    default = None if request.voi else volume.window
    picture, _ = paint(frame, plane.layout, request, options, default)
    if request.annotation:
        patient, technique = appearance.captions
        if cut.slab:
            thickness = "" if math.isinf(cut.slab) else f" of {cut.slab:g} mm"
            technique = [*technique, f"{cut.method}{thickness}"]
        picture = annotate(picture, patient, technique, request, warnings)
    return picture, warnings
