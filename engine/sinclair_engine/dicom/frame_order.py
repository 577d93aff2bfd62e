"""What a multi-frame object says of its frames' order."""

from typing import NamedTuple

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import scopes
from sinclair_engine.dicom.image_plane import image_plane


class FramePosition(NamedTuple):
    dimensions: list[float]
    position: list[float] | None
    cosines: list[float] | None


def frame_positions(root: Attributes) -> list[FramePosition]:
    """Of the frames that have functional groups."""
    return [
        FramePosition(
            next(scopes(root, n, "FrameContentSequence")).numbers("DimensionIndexValues"),
            *image_plane(root, n),
        )
        for n in range(root.count("PerFrameFunctionalGroupsSequence"))
    ]
