"""The segments of a segmentation (PS3.3 C.8.20), each in a colour that tells it from the others."""

import colorsys
from typing import NamedTuple

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import first_numbers
from sinclair_engine.display.cielab import Rgb, recommended_colour

_BLACK, _WHITE = (0, 0, 0), (255, 255, 255)
_DISTINCT = 12  # levels, in at least one channel
_GOLDEN = 0.6180339887  # steps of this share of a turn keep any run of hues far apart
_MAX_LABEL, _MAX_COMPARED = 64, 256


class Segment(NamedTuple):
    number: int
    label: str
    colour: Rgb


def is_label_map(root: Attributes) -> bool:
    return root.text("SegmentationType").upper() == "LABELMAP"


def background(root: Attributes) -> int:
    """A label map's value for no segment."""
    return root.integer("PixelPaddingValue")


def segments_in(root: Attributes, index: int) -> list[Segment]:
    """All of a label map's; of another kind, the one that this frame shows."""
    items, taken, segments = root.items("SegmentSequence"), [_BLACK], []
    for item in items:
        number = item.integer("SegmentNumber")
        colour = recommended_colour(item, "RecommendedDisplayCIELabValue")
        if is_label_map(root) and number == background(root):
            colour = _BLACK
        elif not is_label_map(root) and len(items) == 1:
            colour = _WHITE
        elif not colour or any(_alike(colour, other) for other in taken[:_MAX_COMPARED]):
            colour = colour_for(number)
        taken.append(colour)
        segments.append(Segment(number, item.prose("SegmentLabel")[:_MAX_LABEL], colour))
    if is_label_map(root) or len(segments) == 1:
        return segments
    shown = first_numbers(root, index, "SegmentIdentificationSequence", "ReferencedSegmentNumber")
    return [segment for segment in segments if [segment.number] == shown][:1]


def colour_for(number: int) -> Rgb:
    """For a segment whose file recommends none, or one that is taken."""
    saturation = 0.9 if number % 2 else 0.6
    shades = colorsys.hsv_to_rgb(number * _GOLDEN % 1, saturation, 1 - number % 3 / 6)
    red, green, blue = (round(255 * shade) for shade in shades)
    return red, green, blue


def _alike(one: Rgb, other: Rgb) -> bool:
    return all(abs(a - b) < _DISTINCT for a, b in zip(one, other, strict=True))
