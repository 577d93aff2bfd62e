"""One grey scale for frames that readers compare, when neither the request nor the file has one.

Stretching each frame by itself would show 60 Gy and 0.6 Gy both as white, and make PET flicker.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.header import parsing
from sinclair_engine.dicom.objects import Iod
from sinclair_engine.dicom.suv.factor import Suv, suv_by_weight
from sinclair_engine.dicom.units import modality_unit, real_world_mappings
from sinclair_engine.display import stored_window
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.grey_chain import choose_voi
from sinclair_engine.display.grey_rules import GreyRules, Rescale
from sinclair_engine.display.instance import Instance
from sinclair_engine.display.pseudo_colour import full_segment
from sinclair_engine.display.segments import is_label_map
from sinclair_engine.display.voi import Tabled
from sinclair_engine.errors import ScaleNeededError, UnreadableError
from sinclair_engine.request import Scale, Scope, SharedScale, Window, frames_for_scale

Decode = Callable[[int], Frame]
"""Gives the frame at an index."""

_WHITE_SUV = 5.0
_WHITE_BECQUERELS = 20_000.0  # about that SUV, in an adult who had a usual dose
_SCOPES: dict[Iod, Scope] = {
    Iod.NM: "instance",
    Iod.RT_DOSE: "instance",
    Iod.PARAMETRIC_MAP: "instance",
    Iod.PET: "series",
    Iod.SLIDE: "slide",
}


class _Comparable(NamedTuple):
    """The values that mean the same in every frame, as a line through the modality values."""

    unit: str | None
    line: Rescale = Rescale()

    def range_of(self, frame: Frame) -> Scale | None:
        ends, (slope, intercept) = frame.modality_range, self.line
        return ends and Scale(ends.low * slope + intercept, ends.high * slope + intercept)

    def window(self, scale: Scale) -> Window:
        low, high = ((end - self.line.intercept) / self.line.slope for end in scale)
        width = high - low or max(abs(low), 1.0)  # all values are equal, and are shown black
        window = Window(low + width / 2, width, "linear-exact")
        if not window.usable:
            raise UnreadableError("the values are beyond any real use; ask for a window")
        return window


@dataclass
class FrameScale:
    """One frame, with what is known of the scale that it shares with others."""

    instance: Instance
    index: int
    frame: Frame
    decode: Decode
    scale: SharedScale
    warnings: list[CodedWarning]

    def default_window(self) -> Window | None:
        """The one in effect when a request names none; for a VOI LUT, the range of its inputs."""
        if (rules := self.frame.grey) is None:
            return None
        if shared := self.shared_window():
            return shared
        if rules.vois and isinstance(first := rules.vois[0].voi, Window):
            return first
        voi = choose_voi(self.frame, rules, None, None)
        if isinstance(voi, Tabled):
            return Window(voi.lut.first + voi.lut.entries.size / 2, voi.lut.entries.size)
        window = Window(voi.center, voi.width or 1, "linear-exact")
        return window if window.usable else None

    def shared_window(self, voi: int | None = None) -> Window | None:
        """The frame's window, if that depends on other frames. `voi` names one of the file's."""
        instance, index, frame, scale = self.instance, self.index, self.frame, self.scale
        if not frame.grey:
            return None
        if frame.grey.vois or voi:
            rules = self.settled_rules()
            chosen = rules.vois[(voi or 1) - 1 :] if rules is not frame.grey else ()
            return chosen[0].voi if chosen and isinstance(chosen[0].voi, Window) else None
        root, iod = instance.header.attributes, instance.iod
        if iod is Iod.SEGMENTATION and not is_label_map(root):
            return _Comparable(None).window(Scale(0, full_segment(root)))
        if not (scope := _sharing_scope(instance, frame)):
            return None
        with parsing():
            quantity = comparable(instance, index, frame)
            suv = suv_of_the_scale(instance, index, frame)
        if suv.factor:
            self.warnings += suv.warnings
            return quantity.window(Scale(0, _WHITE_SUV / suv.factor))
        if scale == "ask":
            raise ScaleNeededError(scope)
        if scale == "alone":
            if iod is Iod.PET and quantity.unit == "Bq/ml":
                message = "with no SUV and no series, the scale is 0 to 20000 Bq/ml"
                self.warnings.append(CodedWarning("scale-not-shared", message))
                return quantity.window(Scale(0, _WHITE_BECQUERELS))
            if scope != "instance":
                message = "the grey scale is this file's own, not that of its series"
                self.warnings.append(CodedWarning("scale-not-shared", message))
            scale = self._of_this_file(scope)
        if Scale.spanning([scale, quantity.range_of(frame)]) != scale:
            message = "this frame has values beyond the shared grey scale; ask for a window"
            self.warnings.append(CodedWarning("scale-exceeded", message))
        return quantity.window(scale)

    def settled_rules(self) -> GreyRules:
        """Only its series can tell a dark MR slice from one whose window is for stored values."""
        rules, scale = self.frame.grey, self.scale
        assert rules
        levels = value_range(self.instance, self.index, self.frame) if rules.stored_vois else None
        if not (levels and stored_window.is_blank(levels)):
            return rules
        if scale == "ask":
            raise ScaleNeededError("series")
        if scale == "alone":
            scale = self._of_this_file("series")
        if stored_window.only_stored_values_show(rules, scale):
            return stored_window.with_stored_vois(rules, self.warnings)
        return rules

    def _of_this_file(self, scope: Scope) -> Scale:
        indices = frames_for_scale(scope, self.instance.form.frames)
        return Scale.spanning(map(self._range_at, indices))

    def _range_at(self, index: int) -> Scale | None:
        if index == self.index:
            return value_range(self.instance, index, self.frame)
        try:
            return value_range(self.instance, index, self.decode(index))
        except UnreadableError:  # a damaged frame must not cost the others their picture
            return None


def suv_of_the_scale(instance: Instance, index: int, frame: Frame) -> Suv:
    """It has no factor unless the frame's default window is in SUV."""
    if instance.iod is not Iod.PET or not frame.grey or frame.grey.vois:
        return Suv(None)
    return suv_by_weight(instance.header.attributes, index, comparable(instance, index, frame).unit)


def value_range(instance: Instance, index: int, frame: Frame) -> Scale | None:
    """What this frame adds to a shared scale."""
    if frame.grey and frame.grey.stored_vois:
        return frame.modality_range and stored_window.levels_of(frame.grey, frame.modality_range)
    with parsing():
        shares = frame.grey and _sharing_scope(instance, frame)
        return comparable(instance, index, frame).range_of(frame) if shares else None


def _sharing_scope(instance: Instance, frame: Frame) -> Scope | None:
    if instance.iod is Iod.SLIDE and frame.form.bits_stored <= 8:
        return None  # the full range is one scale already
    scope = _SCOPES.get(instance.iod)
    in_pieces = instance.header.attributes.text("ConcatenationUID")
    return "series" if scope == "instance" and in_pieces else scope


def comparable(instance: Instance, index: int, frame: Frame) -> _Comparable:
    """Enhanced objects may scale each frame by its Real World Value Mapping alone."""
    root, rescale = instance.header.attributes, frame.grey and frame.grey.modality
    unit = modality_unit(root, frame.form, index, instance.iod)
    if unit is None and isinstance(rescale, Rescale):
        for mapping in real_world_mappings(root, frame.form, index)[:1]:
            if (slope := mapping.slope / rescale.slope) > 0 and not mapping.table.size:
                line = Rescale(slope, mapping.intercept - slope * rescale.intercept)
                return _Comparable(mapping.unit, line)
    return _Comparable(unit)
