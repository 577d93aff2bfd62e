"""A presentation state: its kind, its limits, and which of its items apply to a frame."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from pydicom.uid import UID

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.header import Header, parsing
from sinclair_engine.errors import (
    InvalidRequestError,
    NoPixelsError,
    NotOfferedError,
    TooLargeError,
    UnreadableError,
)

StateKind = Literal["grayscale", "colour", "pseudo-colour"]
_Image = tuple[str, tuple[int, ...]]  # its UID, and its frames or none for all

_STATES = "1.2.840.10008.5.1.4.1.1.11."
_KINDS: dict[str, StateKind] = {"1": "grayscale", "2": "colour", "3": "pseudo-colour"}
MAX_FRAMES = 20_000
_MAX_BYTES = 32 << 20
_MAX_LAYERS, _MAX_OBJECTS, _MAX_POINTS, _MAX_TEXT = 64, 5000, 200_000, 100_000


class Reference(NamedTuple):
    series: str
    instance: str
    frames: tuple[int, ...]  # none for all of them


class Summary(NamedTuple):
    label: str
    description: str
    date: str
    time: str
    references: list[Reference]


class PresentationState:
    def __init__(self, header: Header) -> None:
        self.root, self.nbytes = header.attributes, 12 * header.length
        self.kind = _kind(header)
        if header.length > _MAX_BYTES:
            raise TooLargeError(
                f"the presentation state is past the limit of {_MAX_BYTES >> 20} MiB"
            )
        with parsing():
            self.references = [
                Reference(series.text("SeriesInstanceUID"), *_named(image))
                for series in self.root.items("ReferencedSeriesSequence")
                for image in series.items("ReferencedImageSequence")
            ]
            self.objects, self.points = self._count()
        if not self.references or not all(ref.series and ref.instance for ref in self.references):
            raise UnreadableError("the presentation state does not say which images it is for")
        self._items: dict[str, list[tuple[Attributes, list[_Image]]]] = {}

    @staticmethod
    def given(header: Header) -> "PresentationState":
        """For an object that a request names as its state, so that any other is its mistake."""
        try:
            return PresentationState(header)
        except NoPixelsError:
            raise InvalidRequestError("what is given as the presentation state is none") from None
        except NotOfferedError as error:
            raise InvalidRequestError(str(error)) from None

    @property
    def summary(self) -> Summary:
        label, description = map(self.root.as_text, ("ContentLabel", "ContentDescription"))
        date, time = (self.root.text(f"PresentationCreation{name}") for name in ("Date", "Time"))
        return Summary(label, description, date, time, self.references)

    def items_with_images(self, keyword: str) -> list[tuple[Attributes, list[_Image]]]:
        if keyword not in self._items:
            self._items[keyword] = [
                (item, list(map(_named, item.items("ReferencedImageSequence"))))
                for item in self.root.items(keyword)
            ]
        return self._items[keyword]

    def _count(self) -> tuple[int, int]:
        """Holds it against the limits, and gives the numbers of its objects and its points."""
        annotations = self.root.items("GraphicAnnotationSequence")
        kinds = "GraphicObjectSequence", "TextObjectSequence"
        objects = sum(item.count(kind) for item in annotations for kind in kinds)
        _check("images and frames", sum(len(r.frames) or 1 for r in self.references), MAX_FRAMES)
        _check("layers", len({item.text("GraphicLayer") for item in annotations}), _MAX_LAYERS)
        _check("graphic and text objects", objects, _MAX_OBJECTS)
        graphics = [mark for item in annotations for mark in item.items("GraphicObjectSequence")]
        texts = [mark for item in annotations for mark in item.items("TextObjectSequence")]
        points = sum(len(mark.raw("GraphicData")) for mark in graphics) // 8
        _check("points", points, _MAX_POINTS)
        vertices = (self.root.raw("VerticesOfThePolygonalShutter").count(b"\\") + 1) // 2
        _check("vertices in its shutter", vertices, _MAX_POINTS)
        text_bytes = sum(len(mark.text("UnformattedTextValue")) for mark in texts)
        _check("bytes of text", text_bytes, _MAX_TEXT)
        return objects, points + vertices


class AppliedState:
    """A state, for one frame of an image that it refers to."""

    def __init__(self, state: PresentationState, image: Attributes, number: int) -> None:
        self._state, self.root, self.kind = state, state.root, state.kind
        self._uid, self.index = image.text("SOPInstanceUID"), number - 1
        if not self._is_among([ref[1:] for ref in state.references]):
            raise InvalidRequestError("the presentation state is not for this image or frame")

    def items(self, keyword: str) -> Iterator[Attributes]:
        """An item that names no images is for all."""
        items = self._state.items_with_images(keyword)
        return (item for item, images in items if not images or self._is_among(images))

    def _is_among(self, images: list[_Image]) -> bool:
        number = self.index + 1
        return any(uid == self._uid and (not frames or number in frames) for uid, frames in images)


def _kind(header: Header) -> StateKind:
    header.check_whole()
    sop_class = UID(header.attributes.text("SOPClassUID") or header.media_class, validation_mode=0)
    if not sop_class.startswith(_STATES):
        raise NoPixelsError("the object is not an image: it has no pixel data")
    if not (kind := _KINDS.get(sop_class.removeprefix(_STATES))):
        name = sop_class.name if sop_class.keyword else "An unknown kind of presentation state"
        raise NotOfferedError(
            f"{name.removesuffix(' Storage')} is not applied; "
            "grayscale, colour and pseudo-colour softcopy states are"
        )
    return kind


def _check(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise TooLargeError(f"the presentation state has {count} {what}, past the limit of {limit}")


def _named(image: Attributes) -> _Image:
    frames = tuple(map(int, image.numbers("ReferencedFrameNumber")))
    return image.text("ReferencedSOPInstanceUID"), frames
