"""What the header says of each frame that may be a slice of a volume."""

from typing import Any, NamedTuple, TypeVar

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import groups
from sinclair_engine.runtime.cancellation import stop_if_cancelled
from sinclair_engine.volume.mosaic import is_mosaic, tile_geometries
from sinclair_engine.volume.slice_geometry import SliceGeometry, pixel_measure, slice_geometry
from sinclair_engine.volume.traits import TraitReader, Traits

Record = TypeVar("Record", SliceGeometry, Traits)
_MAX_FRAMES = 65_536
TOO_MANY_FRAMES = f"it has more frames than the limit of {_MAX_FRAMES:,}"
_SPACE = ("SeriesInstanceUID", "FrameOfReferenceUID", "PhotometricInterpretation")


class ImageHeader(NamedTuple):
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
    geometry: SliceGeometry | str  # or why it has none in a volume
    image: ImageHeader = ImageHeader()
    thickness: float = 0.0
    spacing: float = 0.0  # between slices, if it is stated
    traits: Traits = Traits()
    values: tuple[str, ...] = ()  # of the attributes that a request matches on
    tile: int | None = None  # in a mosaic

    @property
    def number(self) -> float:
        """Counts through the instances, and through the frames of each."""
        return self.image.number * _MAX_FRAMES + self.image.frames_before + self.frame


def read_slices(
    root: Attributes, keywords: tuple[str, ...] = (), part: slice = slice(None)
) -> list[Slice]:
    """Those of a part of its frames. If the object can be in no volume, one with a `frame` of 0."""
    count = frames_in(root)
    image = ImageHeader(
        tuple(map(root.text, _SPACE)),
        root.number("SeriesNumber") or 0.0,
        root.number("InstanceNumber") or 0.0,
        root.text("SOPInstanceUID"),
        root.text("Modality").upper() == "MR",
        count > 1,
        root.integer("ConcatenationFrameOffsetNumber"),
    )
    slices, traits = [], TraitReader(root)
    shared: dict[Any, Any] = {}  # most of what is said of a frame is said of the others too
    for index in range(count)[part]:
        stop_if_cancelled()
        geometries = geometries_in(root, index)
        if count > _MAX_FRAMES and not isinstance(geometries, str):
            geometries = TOO_MANY_FRAMES
        values = tuple(_anywhere(root, index, keyword) for keyword in keywords)
        if isinstance(geometries, str) and not index:
            return [Slice(0, geometries, image, values=values)]
        thickness = pixel_measure(root, index, "SliceThickness")
        spacing = abs(pixel_measure(root, index, "SpacingBetweenSlices"))
        geometry = geometries if isinstance(geometries, str) else geometries[0]
        found = traits.of(index)
        if count > 1:
            geometry = geometry if isinstance(geometry, str) else _sharing(geometry, shared)
            found = _sharing(found, shared)
        first = Slice(index + 1, geometry, image, thickness, spacing, found, values)
        if isinstance(geometries, str) or len(geometries) == 1:
            slices.append(first)
        else:
            slices += [first._replace(geometry=tile, tile=n) for n, tile in enumerate(geometries)]
    return slices


def frames_in(root: Attributes) -> int:
    return max(root.integer("NumberOfFrames"), 1)


def geometries_in(root: Attributes, index: int) -> list[SliceGeometry] | str:
    """Of the frame, or of each tile if it is a mosaic; or why it is in no volume."""
    if isinstance(geometry := slice_geometry(root, index), str):
        return geometry
    return tile_geometries(root, geometry) if is_mosaic(root) else [geometry]


def _sharing(record: Record, shared: dict[Any, Any]) -> Record:
    """With the very fields of earlier records, where those are equal."""
    fields = (shared.setdefault((type(record), n, one), one) for n, one in enumerate(record))
    return type(record)._make(fields)


def _anywhere(root: Attributes, index: int, keyword: str) -> str:
    """As text, from any of the frame's functional groups or from the top level."""
    items = (item for group in groups(root, index) for item in group.nested())
    return next(filter(None, (scope.as_text(keyword) for scope in (*items, root))), "")
