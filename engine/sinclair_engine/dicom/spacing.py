"""How large a pixel is, and how far that can be trusted for measuring (PS3.3 10.7)."""

import math
from fractions import Fraction
from typing import Literal, NamedTuple

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import scopes

Pair = tuple[float, float]
"""Millimetres between rows, and between columns."""

_AT_THE_DETECTOR = ("ImagerPixelSpacing", "NominalScannedPixelSpacing", "ImagePlanePixelSpacing")
_PROJECTIONS = ("CR", "DX", "MG", "IO", "PX", "RG", "XA", "RF", "RTIMAGE")
_SQUARE_WITHIN = 2e-4  # rounding in the file, and less than a pixel across 5000
_MAX_ASPECT, _MAX_MAGNIFICATION = 1000, 10
_SAME_WITHIN = 1e-3  # one spacing, written twice with different decimals
_SQUARE = Fraction(1)  # one object, so that a cache of layouts need not compare it
_TWO_DIMENSIONS, _CENTIMETRES = 1, 3


class UltrasoundRegion(NamedTuple):
    x: int
    y: int
    width: int
    height: int
    pixel_spacing: Pair


class Spacing(NamedTuple):
    millimetres: Pair | None
    source: Literal["calibrated", "detector", "ultrasound-region", "unknown"]
    regions: tuple[UltrasoundRegion, ...] = ()

    def within(self, left: int, top: int, right: int, bottom: int) -> Pair | None:
        """That of a box of pixels. On ultrasound, it must lie in one calibrated region."""
        if not self.regions:
            return self.millimetres
        spacings = {
            spacing
            for x, y, width, height, spacing in self.regions
            if x <= left and y <= top and right <= x + width and bottom <= y + height
        }
        return spacings.pop() if len(spacings) == 1 else None


def read_spacing(root: Attributes, index: int) -> Spacing:
    if regions := _ultrasound_regions(root):
        spacings = {region.pixel_spacing for region in regions}
        return Spacing(spacings.pop() if len(spacings) == 1 else None, "ultrasound-region", regions)
    return _stated(root, index)


def magnification(root: Attributes, index: int) -> float | None:
    """By how much a spacing at the detector overstates lengths in the patient (PS3.3 C.8.11.5).

    Pixel Spacing alone may have been corrected already (10.7.1.1), so it gets no factor.
    """
    macros = "FramePixelDataPropertiesSequence", "XRayGeometrySequence"
    found = list(scopes(root, index, *macros))
    uncorrected = any(_pair(scope, name) for scope in found for name in _AT_THE_DETECTOR[:2])
    if not uncorrected or read_spacing(root, index).source != "detector":
        return None
    factors = [scope.number("EstimatedRadiographicMagnificationFactor") for scope in found]
    # Elsewhere the distance to the patient may be that to the table, or to the skin.
    if root.text("Modality").upper() == "MG":
        for scope in found:
            detector = scope.number("DistanceSourceToDetector")
            patient = scope.number("DistanceSourceToPatient")
            factors.append(detector / patient if detector and patient else None)
    plausible = (factor for factor in factors if factor and 1 <= factor <= _MAX_MAGNIFICATION)
    return next(plausible, None)


def pixel_aspect(root: Attributes, index: int) -> Fraction:
    """A pixel's height over its width. Ultrasound regions do not stretch the picture."""
    tall, wide = _stated(root, index).millimetres or _pair(root, "PixelAspectRatio") or (1, 1)
    if abs(tall / wide - 1) < _SQUARE_WITHIN:
        return _SQUARE
    return Fraction(tall / wide).limit_denominator(10_000)


def _stated(root: Attributes, index: int) -> Spacing:
    for scope in scopes(root, index, "PixelMeasuresSequence", "FramePixelDataPropertiesSequence"):
        detector = next(filter(None, (_pair(scope, name) for name in _AT_THE_DETECTOR)), None)
        if spacing := _pair(scope, "PixelSpacing"):
            # A projection magnifies. Its spacing is the patient's only if the file shows that.
            projection = scope is root and root.text("Modality").upper() in _PROJECTIONS
            corrected = not _same(spacing, detector) if detector else not projection
            calibrated = corrected or scope.text("PixelSpacingCalibrationType")
            return Spacing(spacing, "calibrated" if calibrated else "detector")
        if detector:
            return Spacing(detector, "detector")
    return Spacing(None, "unknown")


def _ultrasound_regions(root: Attributes) -> tuple[UltrasoundRegion, ...]:
    """Those that show anatomy, with lengths along both axes (PS3.3 C.8.5.5)."""
    regions = []
    for item in root.items("SequenceOfUltrasoundRegions"):
        units = {item.integer(f"PhysicalUnits{axis}Direction") for axis in "XY"}
        if units != {_CENTIMETRES} or item.integer("RegionSpatialFormat", 1) != _TWO_DIMENSIONS:
            continue
        tall, wide = (10 * abs(item.number(f"PhysicalDelta{axis}") or 0) for axis in "YX")
        left, top, right, bottom = (
            item.integer(f"RegionLocation{edge}") for edge in ("MinX0", "MinY0", "MaxX1", "MaxY1")
        )
        if right > root.integer("Columns") or bottom > root.integer("Rows"):
            return ()  # the frame was scaled or cropped after it was calibrated
        if 0 < min(tall, wide) <= max(tall, wide) < _MAX_ASPECT and left < right and top < bottom:
            size = right - left + 1, bottom - top + 1
            regions.append(UltrasoundRegion(left, top, *size, (tall, wide)))
    return tuple(regions)


def _same(first: Pair, second: Pair) -> bool:
    return all(math.isclose(a, b, rel_tol=_SAME_WITHIN) for a, b in zip(first, second, strict=True))


def _pair(scope: Attributes, keyword: str) -> Pair | None:
    return usable_pair(scope.numbers(keyword))


def usable_pair(numbers: list[float]) -> Pair | None:
    """A pixel's height and width, if they are two and of a shape that can be meant."""
    if len(numbers) != 2 or min(numbers) <= 0:
        return None
    tall, wide = numbers
    return (tall, wide) if 1 / _MAX_ASPECT <= tall / wide <= _MAX_ASPECT else None
