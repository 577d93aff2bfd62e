"""What a state draws over a frame, layer by layer (PS3.3 C.10.5, C.10.7 and C.11.7)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sinclair_engine.arrays import Doubles, Mask
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.display.cielab import Rgb, recommended_colour
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.lut_sequence import DefectError
from sinclair_engine.display.overlay import GROUPS, joined, overlay_plane
from sinclair_engine.presentation.state import AppliedState
from sinclair_engine.runtime.cancellation import stop_if_cancelled

Locate = Callable[[Doubles, str], Doubles]
"""Takes points in their units, PIXEL or DISPLAY, to the output."""

_WHITE: Rgb = (255, 255, 255)
_ACTIVATION, _DATA = 0x1001, 0x3000
_POINTS = {
    "POINT": (1, 1),
    "CIRCLE": (2, 2),
    "ELLIPSE": (4, 4),
    "POLYLINE": (1, None),
    "INTERPOLATED": (1, None),
}
_MAX_TEXT, _FAR = 1024, 1e7
_THINNEST, _THICKEST, _MAX_SHARE = 1, 64, 0.25


class Graphic(NamedTuple):
    kind: str
    points: Doubles
    filled: bool
    colour: Rgb
    thickness: float | None = None  # in output pixels, if the state gives one


class Text(NamedTuple):
    lines: list[str]
    box: Doubles | None  # its top left and bottom right, as the text is read
    justification: str
    anchor: Doubles | None
    points_at_anchor: bool
    colour: Rgb


@dataclass
class Layer:
    order: float = 0
    colour: Rgb = _WHITE
    overlays: list[Mask] = field(default_factory=list)
    graphics: list[Graphic] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    @property
    def colours(self) -> set[Rgb]:
        marks: list[Graphic | Text] = [*self.graphics, *self.texts]
        return {mark.colour for mark in marks} | {self.colour for _ in self.overlays}


def read_layers(
    state: AppliedState, frame: Frame | None, locate: Locate, warnings: list[CodedWarning]
) -> list[Layer]:
    """Those that hold anything, from the lowest up. Without a frame, they have no overlays."""
    layers = {
        item.text("GraphicLayer"): Layer(item.number("GraphicLayerOrder") or 0, _colour(item))
        for item in state.root.items("GraphicLayerSequence")
    }
    for name, plane in _overlays(state, frame, warnings) if frame else ():
        layers.setdefault(name, Layer()).overlays.append(plane)
    for item in state.items("GraphicAnnotationSequence"):
        _annotate(layers.setdefault(item.text("GraphicLayer"), Layer()), item, locate, warnings)
    used = (layer for layer in layers.values() if layer.colours)
    return sorted(used, key=lambda layer: layer.order)


def _annotate(layer: Layer, item: Attributes, locate: Locate, warnings: list[CodedWarning]) -> None:
    drawn = set()
    for kind in ("Graphic", "Text"):
        for mark in item.items(f"{kind}ObjectSequence"):
            stop_if_cancelled()
            try:
                if kind == "Text":
                    layer.texts.append(_text(mark, layer.colour, locate, warnings))
                else:
                    layer.graphics.append(_graphic(mark, layer.colour, locate, warnings))
                drawn.add(mark.integer("CompoundGraphicInstanceID"))
            except DefectError as defect:
                message = f"a {kind.lower()} was not drawn: {defect}"
                warnings.append(CodedWarning("not-applied", message))
    # The standard has simple graphics stand in for each compound one.
    compounds = item.items("CompoundGraphicSequence")
    if any(mark.integer("CompoundGraphicInstanceID", -1) not in drawn for mark in compounds):
        warnings.append(CodedWarning("not-applied", "a compound graphic was not drawn"))


def _colour(layer: Attributes) -> Rgb:
    name = "GraphicLayerRecommendedDisplay{}Value".format
    if colour := recommended_colour(layer, name("CIELab")):
        return colour
    rgb = name("RGB")
    levels = layer.words(rgb) if layer.raw(rgb) else layer.words(name("Grayscale")).repeat(3)
    match levels.tolist():
        case [red, green, blue]:
            return round(red / 257), round(green / 257), round(blue / 257)
    return _WHITE


def _overlays(
    state: AppliedState, frame: Frame, warnings: list[CodedWarning]
) -> Iterator[tuple[str, Mask]]:
    """Only those that the state puts in a layer. A plane in the state replaces the image's."""
    for group in GROUPS:
        if not (layer := state.root.text(group << 16 | _ACTIVATION)):
            continue
        try:
            if state.root.raw(group << 16 | _DATA):
                plane = overlay_plane(state.root, group, frame.form, state.index, frame.pixels)
            elif group in frame.overlay_planes:
                plane = joined([frame.overlay_planes[group]], frame.form)
            else:
                raise DefectError("neither the state nor the image holds it")
        except DefectError as defect:
            message = f"overlay {group:04X} was skipped: {defect}"
            warnings.append(CodedWarning("overlay-skipped", message))
            continue
        if plane is not None:
            yield layer, plane


def _graphic(
    item: Attributes, colour: Rgb, locate: Locate, warnings: list[CodedWarning]
) -> Graphic:
    kind = item.text("GraphicType").upper()
    if kind not in _POINTS:
        raise DefectError("its type is unknown")
    points = _points(item, "GraphicAnnotationUnits", locate, "GraphicData")
    least, most = _POINTS[kind]
    if points is None or not least <= len(points) <= (most or len(points)):
        raise DefectError("it has the wrong number of points")
    thickness = None
    if line := item.item("LineStyleSequence"):
        colour = recommended_colour(line, "PatternOnColorCIELabValue") or colour
        thickness = _thickness(line, item.text("GraphicAnnotationUnits").upper(), locate)
    if item.item("FillStyleSequence") or (line and _has_shadow_or_dashes(line)):
        message = "dashes, shadows and fill styles were not drawn: those graphics are plain"
        warnings.append(CodedWarning("style-not-applied", message))
    return Graphic(kind, points, item.text("GraphicFilled").upper() == "Y", colour, thickness)


def _thickness(line: Attributes, units: str, locate: Locate) -> float | None:
    """It is in the graphic's units (PS3.3 table C.10-5b): image pixels, or a share of the area."""
    if (given := line.number("LineThickness") or 0) <= 0:
        return None
    unit = np.ptp(locate(np.array([[0.0, 0.0], [1.0, 1.0]]), units), axis=0).min()
    if units == "DISPLAY" and given > _MAX_SHARE:  # such a writer meant the screen's pixels
        unit = 1
    return float(min(max(given * unit, _THINNEST), _THICKEST))


def _text(item: Attributes, colour: Rgb, locate: Locate, warnings: list[CodedWarning]) -> Text:
    corners = (f"BoundingBox{name}HandCorner" for name in ("TopLeft", "BottomRight"))
    box = _points(item, "BoundingBoxAnnotationUnits", locate, *corners)
    anchor = _points(item, "AnchorPointAnnotationUnits", locate, "AnchorPoint")
    if (box is None and anchor is None) or (box is not None and len(box) != 2):
        raise DefectError("it has neither a bounding box nor an anchor")
    if len(words := item.prose("UnformattedTextValue")) > _MAX_TEXT:
        raise DefectError(f"it has more than {_MAX_TEXT} characters")
    if style := item.item("TextStyleSequence"):
        colour = recommended_colour(style, "TextColorCIELabValue") or colour
        if _has_shadow_or_dashes(style) or "Y" in map(style.text, ("Bold", "Italic", "Underlined")):
            message = "text styles but for the colour were not drawn"
            warnings.append(CodedWarning("style-not-applied", message))
    lines = [" ".join(line.split()) for line in words.replace("\n\r", "\n").splitlines()]
    justification = item.text("BoundingBoxTextHorizontalJustification").upper()
    visible = item.text("AnchorPointVisibility").upper() == "Y"
    return Text(lines, box, justification, None if anchor is None else anchor[0], visible, colour)


def _points(item: Attributes, units: str, locate: Locate, *keywords: str) -> Doubles | None:
    if not len(numbers := np.concatenate([_numbers(item, keyword) for keyword in keywords])):
        return None
    if len(numbers) % 2 or np.abs(numbers).max() > _FAR:
        raise DefectError("its points are malformed")
    if (stated := item.text(units).upper()) not in ("PIXEL", "DISPLAY"):
        raise DefectError("its units are neither PIXEL nor DISPLAY")
    return locate(numbers.reshape(-1, 2), stated)


def _numbers(item: Attributes, keyword: str) -> Doubles:
    """As `Attributes.numbers` gives them, but with no Python object for each."""
    if (raw := item.raw(keyword)) and item.vr(keyword) in (None, "FL"):
        numbers = np.frombuffer(raw, f"{item.order}f4", len(raw) // 4)
        return numbers.astype(np.float64) if np.isfinite(numbers).all() else np.empty(0)
    return np.array(item.numbers(keyword))


def _has_shadow_or_dashes(style: Attributes) -> bool:
    shadowed = style.text("ShadowStyle") not in ("", "OFF")
    return shadowed or style.text("LineDashingStyle") == "DASHED"
