"""What the header says of each frame that may be a slice of a volume."""

from typing import NamedTuple

import numpy as np

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import first_numbers, groups, scopes
from sinclair_engine.dicom.image_plane import image_plane
from sinclair_engine.dicom.spacing import read_spacing

_MAX_FRAMES = 65_536
_SPACE = ("SeriesInstanceUID", "FrameOfReferenceUID", "PhotometricInterpretation")
_MIN_SPACING, _MAX_SPACING = 1e-4, 1e3
# Each attribute, with the functional group that holds it in an enhanced object.
_SEPARATING = {
    "EchoNumbers": "",
    "EffectiveEchoTime": "MREchoSequence",
    "DiffusionBValue": "MRDiffusionSequence",
    "StackID": "FrameContentSequence",
    "TemporalPositionIndex": "FrameContentSequence",
    "TemporalPositionIdentifier": "",
    "NominalPercentageOfCardiacPhase": "CardiacSynchronizationSequence",
    "ReferencedSegmentNumber": "SegmentIdentificationSequence",
}
_TELLING = {
    "EchoTime": "",
    "ImageType": "",
    "FrameType": "MRImageFrameTypeSequence",
    "AcquisitionNumber": "",
    "TriggerTime": "",
    "ConvolutionKernel": "CTReconstructionSequence",
}
SEPARATING = len(_SEPARATING)
"""So many of a slice's traits always tell volumes apart. The rest do where slices coincide."""


class Place(NamedTuple):
    size: tuple[int, int]  # columns and rows
    spacing: tuple[float, float]  # along a row, and down a column
    position: tuple[float, ...]
    cosines: tuple[float, ...]

    def same_grid(self, other: "Place") -> bool:
        """To within the rounding of a file's decimals."""
        ratios = (a / b - 1 for a, b in zip(self.spacing, other.spacing, strict=True))
        turns = (a - b for a, b in zip(self.cosines, other.cosines, strict=True))
        return self.size == other.size and max(map(abs, (*ratios, *turns))) < 5e-4

    def same(self, other: "Place") -> bool:
        return self.same_grid(other) and np.allclose(self.position, other.position, 0, 1e-3)


class Slice(NamedTuple):
    frame: int
    place: Place | str  # or why it has none in a volume
    space: str = ""  # its series, its frame of reference and its polarity
    thickness: float = 0.0
    number: float = 0.0
    traits: tuple[str, ...] = ()
    values: tuple[str, ...] = ()  # of the attributes that a request matches on


def read_slices(root: Attributes, keywords: tuple[str, ...] = ()) -> list[Slice]:
    """Only the first, if it has no place. A cine may have very many frames."""
    slices, count = [], min(max(root.integer("NumberOfFrames"), 1), _MAX_FRAMES)
    for index in range(count):
        place, values = place_of(root, index), tuple(_anywhere(root, index, k) for k in keywords)
        if isinstance(place, str) and not index:
            return [Slice(0, place, values=values)]
        traits = (
            next(filter(None, (own.text(keyword) for own in scopes(root, index, macro))), "")
            if macro
            else root.text(keyword)
            for keyword, macro in (_SEPARATING | _TELLING).items()
        )
        space = " ".join(map(root.text, _SPACE))
        thickness = first_numbers(root, index, "PixelMeasuresSequence", "SliceThickness")
        number = root.number("InstanceNumber") or 0.0
        slices.append(Slice(index + 1, place, space, sum(thickness), number, (*traits,), values))
    return slices


def place_of(root: Attributes, index: int) -> Place | str:
    size = root.integer("Columns"), root.integer("Rows")
    if min(size) <= 0:
        return "it is not an image"
    if root.integer("SamplesPerPixel") > 1 or "PALETTE" in root.text("PhotometricInterpretation"):
        return "it is in colour"
    if "LOCALIZER" in root.terms("ImageType"):
        return "it is a localizer"
    (position, cosines), spacing = image_plane(root, index), read_spacing(root, index).millimetres
    if not (position and cosines):
        several = root.integer("NumberOfFrames") > 1
        return f"{'its frames have' if several else 'it has'} no position and orientation"
    if not spacing or min(spacing) < _MIN_SPACING or max(spacing) > _MAX_SPACING:
        return "it has no pixel spacing"
    return Place(size, spacing[::-1], (*position,), (*cosines,))


def _anywhere(root: Attributes, index: int, keyword: str) -> str:
    """As text, from any of the frame's functional groups or from the top level."""
    items = (item for group in groups(root, index) for item in group.nested())
    return next(filter(None, (own.as_text(keyword) for own in (*items, root))), "")
