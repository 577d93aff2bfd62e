"""Turns a decoded frame into a slice of voxels, or a mosaic into all of its slices."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from sinclair_engine.arrays import Mask, Pixels
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.header import parsing
from sinclair_engine.display.annotation import captions
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.grey_rules import Rescale
from sinclair_engine.display.instance import Instance
from sinclair_engine.display.scale import comparable, suv_of_the_scale
from sinclair_engine.errors import InvalidRequestError, SourceChangedError
from sinclair_engine.kernels.catalogue import kernel_named
from sinclair_engine.resample.luts import Line
from sinclair_engine.resample.separable import resample
from sinclair_engine.resample.tap_plan import Axis, floors, plan_axis
from sinclair_engine.volume.loops.layout import MARGIN, NO_VALUE
from sinclair_engine.volume.mosaic import cut_tiles
from sinclair_engine.volume.slices import geometries_in
from sinclair_engine.volume.voxels import Appearance, Loaded, Loading, Voxels16

_STEPS = 0xFFFE


def load_slice(
    instance: Instance, index: int, frame: Frame, loading: Loading
) -> tuple[Voxels16, Loaded]:
    """The voxels' first axis is the slice."""
    (geometry, size, shift, is_middle, tiles), root = loading, instance.header.attributes
    with parsing():
        found, unit = geometries_in(root, index), comparable(instance, index, frame).line
        suv = suv_of_the_scale(instance, index, frame)
        texts = captions(root, of_a_volume=True) if is_middle else None
    planned = tiles or (0,)
    if isinstance(found, str) or len(found) != len(planned) or not found[planned[0]].same(geometry):
        raise SourceChangedError("a slice is not where its listing says; try again shortly")
    if not frame.grey or frame.pixels.shape != (root.integer("Rows"), root.integer("Columns")):
        raise InvalidRequestError(
            "there is no volume here: a slice is in colour, or of another size"
        )
    values, rescale = frame.pixels, frame.grey.modality
    absent = frame.is_padding(values)
    if frame.shutter:
        absent |= frame.shutter.hidden
    if tiles:
        values, absent = cut_tiles(values, size, tiles), cut_tiles(absent, size, tiles)
    elif size != geometry.size or any(shift):
        values, absent = _moved(frame, absent, size, shift)
    if not isinstance(rescale, Rescale):
        values, rescale = rescale(values), Rescale()
    voxels, packing = _packed(values, absent)
    rules = replace(frame.grey, modality=Rescale(), padding=None)
    appearance = texts and Appearance(rules, unit, frame.holds_labels, texts)
    warnings = list(frame.warnings)
    if frame.overlay is not None:
        warnings.append(CodedWarning("overlay-skipped", "overlays are not drawn on a volume"))
    if frame.pseudo_colour:
        message = "the file's colours are not applied to a volume"
        warnings.append(CodedWarning("not-applied", message))
    if is_middle:
        warnings += suv.warnings
    loaded = Loaded(_after(_after(packing, rescale), unit), tuple(warnings), appearance, suv.factor)
    margins = (0, 0), (MARGIN, MARGIN), (MARGIN, MARGIN)
    return np.pad(voxels.reshape(-1, *size[::-1]), margins, "symmetric"), loaded


def _packed(values: Pixels, absent: Mask) -> tuple[Voxels16, Rescale]:
    """Whole numbers are kept exactly if they fit. Others get 65,535 steps over their range."""
    if values.dtype.kind == "f":
        absent = absent | ~np.isfinite(values)
    present = values[~absent] if absent.any() else values
    low, high = (float(extreme(present)) if present.size else 0.0 for extreme in (np.min, np.max))
    if values.dtype.kind != "f" and low > NO_VALUE and high < -NO_VALUE:
        voxels, rescale = values.astype(np.int16), Rescale()
    else:
        whole = high - low <= _STEPS + 1 and (values.dtype.kind != "f" or not (present % 1).any())
        step = 1.0 if whole or high == low else (high - low) / _STEPS
        rescale = Rescale(step, low + _STEPS // 2 * step)
        steps = np.rint((np.where(absent, low, values) - rescale.intercept) / step)
        voxels = steps.clip(-_STEPS // 2, _STEPS // 2).astype(np.int16)
    voxels[absent] = NO_VALUE
    return voxels, rescale


def _moved(
    frame: Frame, absent: Mask, size: tuple[int, int], shift: tuple[float, float]
) -> tuple[Pixels, Mask]:
    """Onto the volume's grid, for a slice whose corner is off the line of the others'."""
    axes = [
        Axis(Fraction(-round(64 * offset), 64), Fraction(1), n)
        for offset, n in zip(shift, size, strict=True)
    ]
    kernel = kernel_named("nearest" if frame.holds_labels else "w3")
    across, down = (plan_axis(kernel, axis) for axis in axes)
    values = resample(frame.filled[0], down, across, Line(), limited=True, rounded=False)
    # The stored pixel under each new one, in a mask with a border for what lies off the slice
    columns, rows = (floors(axis.start + Fraction(3, 2), axis.step, axis.count) for axis in axes)
    bordered = np.pad(absent, 1, constant_values=True)
    return values, bordered.take(rows, 0, mode="clip").take(columns, 1, mode="clip")


def _after(first: Rescale, second: Rescale) -> Rescale:
    return Rescale(first.slope * second.slope, first.intercept * second.slope + second.intercept)
