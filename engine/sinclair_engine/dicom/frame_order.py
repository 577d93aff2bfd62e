"""What a multi-frame object says of its frames' order."""

from typing import NamedTuple

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import scopes
from sinclair_engine.dicom.image_plane import image_plane


class FramePlace(NamedTuple):
    dimensions: list[float]
    position: list[float] | None
    cosines: list[float] | None


def frame_places(root: Attributes) -> list[FramePlace]:
    """Of the frames that have functional groups."""
    return [
        FramePlace(
            next(scopes(root, n, "FrameContentSequence")).numbers("DimensionIndexValues"),
            *image_plane(root, n),
        )
        for n in range(root.count("PerFrameFunctionalGroupsSequence"))
    ]
