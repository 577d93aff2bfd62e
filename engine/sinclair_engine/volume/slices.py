"""What the header says of each frame that may be a slice of a volume."""

from typing import NamedTuple

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import groups
from sinclair_engine.volume.mosaic import is_mosaic, tile_places
from sinclair_engine.volume.place import Place, pixel_measure, place_of
from sinclair_engine.volume.traits import TraitReader, Traits

_MAX_FRAMES = 65_536
_SPACE = ("SeriesInstanceUID", "FrameOfReferenceUID", "PhotometricInterpretation")


class Image(NamedTuple):
    """What all the slices of one instance share."""

    space: tuple[str, ...] = ()  # its series, its frame of reference and its polarity
    series_number: float = 0.0
    number: float = 0.0
    uid: str = ""
    is_mr: bool = False
    is_multi_frame: bool = False
    frames_before: int = 0  # in a concatenation


class Slice(NamedTuple):
    frame: int
    place: Place | str  # or why it has none in a volume
    image: Image = Image()
    thickness: float = 0.0
    spacing: float = 0.0  # between slices, if it is stated
    traits: Traits = Traits()
    values: tuple[str, ...] = ()  # of the attributes that a request matches on
    tile: int | None = None  # in a mosaic

    @property
    def number(self) -> float:
        """Counts through the instances, and through the frames of each."""
        return self.image.number * _MAX_FRAMES + self.image.frames_before + self.frame


def read_slices(root: Attributes, keywords: tuple[str, ...] = ()) -> list[Slice]:
    """Only the first, if it has no place. A cine may have very many frames."""
    count = min(max(root.integer("NumberOfFrames"), 1), _MAX_FRAMES)
    image = Image(
        tuple(map(root.text, _SPACE)),
        root.number("SeriesNumber") or 0.0,
        root.number("InstanceNumber") or 0.0,
        root.text("SOPInstanceUID"),
        root.text("Modality").upper() == "MR",
        count > 1,
        root.integer("ConcatenationFrameOffsetNumber"),
    )
    slices, traits = [], TraitReader(root)
    for index in range(count):
        places, values = places_in(root, index), tuple(_anywhere(root, index, k) for k in keywords)
        if isinstance(places, str) and not index:
            return [Slice(0, places, image, values=values)]
        thickness = pixel_measure(root, index, "SliceThickness")
        spacing = abs(pixel_measure(root, index, "SpacingBetweenSlices"))
        place = places if isinstance(places, str) else places[0]
        first = Slice(index + 1, place, image, thickness, spacing, traits.of(index), values)
        if isinstance(places, str) or len(places) == 1:
            slices.append(first)
        else:
            slices += [first._replace(place=tile, tile=n) for n, tile in enumerate(places)]
    return slices


def places_in(root: Attributes, index: int) -> list[Place] | str:
    """Of the frame, or of each tile if it is a mosaic; or why it is in no volume."""
    if isinstance(place := place_of(root, index), str):
        return place
    return tile_places(root, place) if is_mosaic(root) else [place]


def _anywhere(root: Attributes, index: int, keyword: str) -> str:
    """As text, from any of the frame's functional groups or from the top level."""
    items = (item for group in groups(root, index) for item in group.nested())
    return next(filter(None, (scope.as_text(keyword) for scope in (*items, root))), "")
