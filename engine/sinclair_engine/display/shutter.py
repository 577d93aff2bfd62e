"""Display shutters (PS3.3 C.7.6.11 and C.7.6.15). Coordinates count from 1, row first."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from sinclair_engine.arrays import Doubles, Mask, Pixels
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import scopes
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.display.cielab import Rgb, recommended_colour
from sinclair_engine.display.lut_sequence import DefectError
from sinclair_engine.display.overlay import overlay_plane

_EDGES = ("LeftVertical", "RightVertical", "UpperHorizontal", "LowerHorizontal")
_FAR, _MANY_VERTICES = 1 << 20, 2000


class Shutter(NamedTuple):
    hidden: Mask
    level: int
    colour: Rgb | None = None  # for a picture in colour


def read_shutter(
    root: Attributes,
    form: PixelFormat,
    index: int,
    cells: Pixels,
    aspect: Fraction,
    warnings: list[CodedWarning],
    tight: bool = False,
) -> Shutter | None:
    """`tight` takes a pixel off a circle's or a polygon's opening, so that no fringe shows."""
    found = scopes(root, index, "FrameDisplayShutterSequence")
    if not (scope := next((scope for scope in found if scope.text("ShutterShape")), None)):
        return None
    shown = np.ones((form.rows, form.columns), np.bool_)
    for shape in dict.fromkeys(scope.terms("ShutterShape")):
        try:
            if shape == "BITMAP":
                group = scope.integer("ShutterOverlayGroup") & 0x601E
                plane = overlay_plane(root, group | 0x6000, form, index, cells)
                opening = shown if plane is None else shown & ~plane
            else:
                opening = _opening(scope, shape, form, aspect)
                if tight and shape != "RECTANGULAR":
                    opening = _eroded(opening)
                opening = shown & opening
            if not opening.any():
                raise DefectError("it would hide the whole frame")
            shown = opening
        except DefectError as defect:
            warnings.append(CodedWarning("shutter-skipped", f"a shutter was skipped: {defect}"))
    level = round(min(max(scope.integer("ShutterPresentationValue"), 0), 0xFFFF) / 257)
    colour = recommended_colour(scope, "ShutterPresentationColorCIELabValue")
    return None if shown.all() else Shutter(~shown, level, colour)


def polygon_of(scope: Attributes) -> Doubles:
    """Its vertices as x and y, from 0. A traced outline repeats each pixel many times."""
    numbers = np.clip(scope.numbers("VerticesOfThePolygonalShutter"), -_FAR, _FAR) - 1
    points = np.stack([numbers[1::2], numbers[:-1:2]], axis=1)
    if len(points) > _MANY_VERTICES:
        return np.asarray(points[np.r_[True, np.diff(points, axis=0).any(axis=1)]])
    return points


def _opening(scope: Attributes, shape: str, form: PixelFormat, aspect: Fraction) -> Mask:
    y, x = np.arange(1, form.rows + 1)[:, None], np.arange(1, form.columns + 1)
    if shape == "RECTANGULAR":
        match [scope.number(f"Shutter{edge}Edge") for edge in _EDGES]:
            case [float(left), float(right), float(top), float(low)] if left < right and top < low:
                return np.asarray((x >= left) & (x <= right) & (y >= top) & (y <= low))
        raise DefectError("its rectangle is missing or has no area")
    if shape == "CIRCULAR":
        match scope.numbers("CenterOfCircularShutter"), scope.number("RadiusOfCircularShutter"):
            case [row, column], float(radius) if 0 < radius < _FAR:
                # The radius is counted along a row.
                return np.asarray((x - column) ** 2 <= radius**2 - ((y - row) * float(aspect)) ** 2)
        raise DefectError("its circle is missing or has no area")
    if shape == "POLYGONAL":
        points = polygon_of(scope)
        if len(points) < 3 or np.linalg.matrix_rank(points - points[0]) < 2:
            raise DefectError("its polygon has no area")
        canvas = Image.new("1", (form.columns, form.rows))
        ImageDraw.Draw(canvas).polygon(points.ravel().tolist(), fill=1, outline=1)
        return np.asarray(canvas, np.bool_)
    raise DefectError("its shape is unknown")


def _eroded(mask: Mask) -> Mask:
    padded = np.pad(mask, 1, "edge")
    rows = padded[:-2] & padded[1:-1] & padded[2:]
    return np.asarray(rows[:, :-2] & rows[:, 1:-1] & rows[:, 2:])
