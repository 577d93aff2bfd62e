"""Where one slice of a volume lies, or why a frame can be no such slice."""

import math
from typing import NamedTuple

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import first_numbers, groups
from sinclair_engine.dicom.image_plane import image_plane
from sinclair_engine.dicom.spacing import read_spacing

MIN_SPACING, MAX_SPACING = 1e-4, 1e3
_SAME_WITHIN = 5e-4
_CROSS_SECTIONS = ("CT", "MR", "PT", "OT")
_OF_A_CINE = ("FrameTime", "FrameTimeVector", "CineRate")
_COUNTS_OF_PHASES = ("NumberOfTemporalPositions", "CardiacNumberOfImages", "NumberOfTimeSlices")
_INFERRED = "the frames state no positions, so their places were inferred from the first one's"


class SliceGeometry(NamedTuple):
    size: tuple[int, int]  # columns and rows
    spacing: tuple[float, float]  # along a row, and down a column
    position: tuple[float, ...]
    cosines: tuple[float, ...]
    warnings: Warnings = ()  # what had to be guessed

    @property
    def axes(self) -> Doubles:
        """Along a row, down a column, and the normal: at right angles, as a file's are not."""
        row = np.array(self.cosines[:3]) / np.linalg.norm(self.cosines[:3])
        normal = np.cross(row, self.cosines[3:])
        normal /= np.linalg.norm(normal)
        return np.array([row, np.cross(normal, row), normal])

    def same_grid(self, other: "SliceGeometry") -> bool:
        """To within the rounding of a file's decimals."""
        ratios = (a / b - 1 for a, b in zip(self.spacing, other.spacing, strict=True))
        turns = (a - b for a, b in zip(self.cosines, other.cosines, strict=True))
        return self.size == other.size and max(map(abs, (*ratios, *turns))) < _SAME_WITHIN

    @property
    def grid_cell(self) -> int:
        """Those of the same grid differ in it by one at most."""
        values = *self.cosines, *map(math.log, self.spacing)
        weighted = sum(weight * value for weight, value in enumerate(values, 1))
        return math.floor(weighted / (_SAME_WITHIN * (sum(range(len(values) + 1)) + 1)))

    def same(self, other: "SliceGeometry") -> bool:
        return self.same_grid(other) and np.allclose(self.position, other.position, 0, 1e-3)


def slice_geometry(root: Attributes, index: int) -> SliceGeometry | str:
    size = root.integer("Columns"), root.integer("Rows")
    if min(size) <= 0:
        return "it is not an image"
    if root.integer("SamplesPerPixel") > 1 or "PALETTE" in root.text("PhotometricInterpretation"):
        return "it is in colour"
    if "LOCALIZER" in root.terms("ImageType"):
        return "it is a localizer"
    offset = _inferred_offset(root, index)
    position, cosines = image_plane(root, index if offset is None else 0)
    if not (position and cosines):
        several = root.integer("NumberOfFrames") > 1
        return f"{'its frames have' if several else 'it has'} no position and orientation"
    spacing = read_spacing(root, index).millimetres
    if not spacing or min(spacing) < MIN_SPACING or max(spacing) > MAX_SPACING:
        return "it has no pixel spacing"
    geometry = SliceGeometry(size, spacing[::-1], (*position,), (*cosines,))
    if offset is None:
        return geometry
    warning = CodedWarning("positions-assumed", _INFERRED)
    moved = position + offset * geometry.axes[2]
    return geometry._replace(position=(*moved.tolist(),), warnings=(warning,))


def pixel_measure(root: Attributes, index: int, keyword: str) -> float:
    """The slices' thickness or their spacing; 0 if it is not stated."""
    return sum(first_numbers(root, index, "PixelMeasuresSequence", keyword))


def _inferred_offset(root: Attributes, index: int) -> float | None:
    """How far along the normal a frame lies, if the file has one position for all its slices.

    Cone-beam CT is often written so, though the standard has no such object.
    """
    count, modality = root.integer("NumberOfFrames"), root.text("Modality").upper()
    if count < 2 or modality not in _CROSS_SECTIONS:
        return None
    if (
        any("PlanePositionSequence" in group for group in groups(root, 0))
        or any(map(root.raw, ("GridFrameOffsetVector", "SliceVector")))
        or _is_cine(root, count)
    ):
        return None
    if len(locations := root.numbers("SliceLocationVector")) == count:
        offset = locations[index] - locations[0]
        return offset if abs(offset) <= count * MAX_SPACING else None
    step = pixel_measure(root, 0, "SpacingBetweenSlices")
    if not step and modality == "CT":
        step = pixel_measure(root, 0, "SliceThickness")
    return index * step if MIN_SPACING <= abs(step) <= MAX_SPACING else None


def _is_cine(root: Attributes, count: int) -> bool:
    last = first_numbers(root, count - 1, "FrameContentSequence", "TemporalPositionIndex")
    phases = max(*last, *map(root.integer, _COUNTS_OF_PHASES))
    return phases > 1 or any(any(root.numbers(keyword)) for keyword in _OF_A_CINE)
