"""What a frame's header says of the acquisition that it belongs to."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.date_time import DAY, HOUR, MINUTE
from sinclair_engine.dicom.functional_groups import groups
from sinclair_engine.dicom.objects import CONVERTED_GROUPS
from sinclair_engine.volume.vendors import vendor_traits

Numbers = tuple[float, ...]

_CONTENT, _DIFFUSION = "FrameContentSequence", "MRDiffusionSequence"
_CARDIAC = "CardiacSynchronizationSequence"
# Each attribute, with the functional group that holds it in an enhanced object.
_SEPARATING = {
    "EchoNumbers": "",
    "EffectiveEchoTime": "MREchoSequence",
    "DiffusionBValue": _DIFFUSION,
    "TemporalPositionIndex": _CONTENT,
    "TemporalPositionIdentifier": "",
    "NominalPercentageOfCardiacPhase": _CARDIAC,
}
_NUMBERED_KINDS = {
    "EchoTime": "",
    "InversionTime": "",
    "InversionTimes": "MRModifierSequence",
    "FlipAngle": "MRTimingAndRelatedParametersSequence",
    "NominalPercentageOfRespiratoryPhase": "RespiratorySynchronizationSequence",
    "KVP": "CTXRayDetailsSequence",
    "SliceThickness": "PixelMeasuresSequence",
}
_NAMED_KINDS = {
    "ImageType": "",
    "FrameType": "MRImageFrameTypeSequence",
    "ComplexImageComponent": "MRImageFrameTypeSequence",
    "ASLContext": "MRArterialSpinLabelingSequence",
    "ConvolutionKernel": "CTReconstructionSequence",
    "SequenceName": "",
}
_NM_VECTORS = ("EnergyWindowVector", "RRIntervalVector", "TimeSlotVector")
_MAX_VALUES, _MAX_TEXT = 8, 256
_TIME = re.compile(r"(\d\d)(\d\d)?(\d\d(?:\.\d{1,6})?)?", re.ASCII)


class Order(NamedTuple):
    """What rises from one acquisition to the next, in the order that volumes are listed by."""

    acquired: float | None = None  # in seconds
    frame_reference_time: float | None = None
    trigger_time: float | None = None
    acquisition_number: float | None = None
    time_slice: float | None = None
    content_time: float | None = None


class Traits(NamedTuple):
    """Each value can be compared with the same one of any other frame."""

    segment: Numbers = ()
    separating: tuple[Any, ...] = ()  # these tell volumes apart wherever their slices lie
    diffusion: tuple[Numbers, ...] = ()  # these and the rest tell apart frames that overlap
    kinds: tuple[Any, ...] = ()
    dimensions: Numbers = ()
    order: Order = Order()


class TraitReader:
    """For the frames of one object."""

    def __init__(self, root: Attributes) -> None:
        self._root, self._vendor = root, vendor_traits(root)
        self._vectors = [root.numbers(keyword) for keyword in _NM_VECTORS]

    def of(self, index: int) -> Traits:
        frame, vendor = _Frame(self._root, index), self._vendor
        stack = frame.text("StackID", _CONTENT)
        b_value = frame.numbers("DiffusionBValue", _DIFFUSION) or vendor.b_value
        direction = _direction(frame) or vendor.direction
        return Traits(
            frame.numbers("ReferencedSegmentNumber", "SegmentIdentificationSequence"),
            (*(frame.numbers(*pair) for pair in _SEPARATING.items()), (len(stack), stack)),
            # Negated, so that the directions x, y and z are listed in that order.
            (_rounded(b_value), _rounded(-cosine for cosine in direction)),
            (
                frame.text("ImageType").startswith("DERIVED"),
                *(_rounded(frame.numbers(*pair)) for pair in _NUMBERED_KINDS.items()),
                *(frame.text(*pair) for pair in _NAMED_KINDS.items()),
                vendor.numbers,
                vendor.names,
                *(tuple(vector[index : index + 1]) for vector in self._vectors),
            ),
            frame.numbers("DimensionIndexValues", _CONTENT),
            _order(frame),
        )


class _Frame:
    """Finds an attribute in a functional group, among converted attributes, or at the top level."""

    def __init__(self, root: Attributes, index: int) -> None:
        self._root, self._groups = root, groups(root, index)
        self._items: dict[str, list[Attributes]] = {"": []}
        self._converted = [item for name in CONVERTED_GROUPS for item in self.items(name)]

    def items(self, macro: str) -> list[Attributes]:
        if macro not in self._items:
            self._items[macro] = [item for group in self._groups for item in group.items(macro)]
        return self._items[macro]

    def numbers(self, keyword: str, macro: str = "") -> Numbers:
        for scope in (*self.items(macro), *self._converted, self._root):
            if keyword in scope and (numbers := scope.numbers(keyword)):
                return tuple(numbers[:_MAX_VALUES])
        return ()

    def text(self, keyword: str, macro: str = "") -> str:
        for scope in (*self.items(macro), *self._converted, self._root):
            if keyword in scope and (text := scope.text(keyword)):
                return text[:_MAX_TEXT]
        return ""


def _direction(frame: _Frame) -> Numbers:
    for diffusion in frame.items(_DIFFUSION):
        if gradient := diffusion.item("DiffusionGradientDirectionSequence"):
            return tuple(gradient.numbers("DiffusionGradientOrientation")[:3])
        if matrix := diffusion.item("DiffusionBMatrixSequence"):
            axes = ("XX", "XY", "XZ", "YY", "YZ", "ZZ")
            return tuple(matrix.number(f"DiffusionBValue{pair}") or 0.0 for pair in axes)
    return frame.numbers("DiffusionGradientOrientation", _DIFFUSION)


def _order(frame: _Frame) -> Order:
    stamp = frame.text("FrameAcquisitionDateTime", _CONTENT)
    stamp = stamp or frame.text("FrameReferenceDateTime", _CONTENT)
    acquired = _seconds(stamp[:8], stamp[8:])
    if acquired is None:
        acquired = _seconds(frame.text("AcquisitionDate"), frame.text("AcquisitionTime"))
    if acquired is None:
        stamp = frame.text("AcquisitionDateTime")
        acquired = _seconds(stamp[:8], stamp[8:])
    trigger = frame.numbers("NominalCardiacTriggerDelayTime", _CARDIAC)
    number = frame.numbers("FrameAcquisitionNumber", _CONTENT)
    # A PET's index counts through the slices of each time slice in turn (PS3.3 C.8.9.4.1.9).
    index, slices = _first(frame.numbers("ImageIndex")), _first(frame.numbers("NumberOfSlices"))
    return Order(
        acquired,
        _first(frame.numbers("FrameReferenceTime")),
        _first(trigger or frame.numbers("TriggerTime")),
        _first(number or frame.numbers("AcquisitionNumber")),
        (index - 1) // slices if index and slices else None,
        _seconds(frame.text("ContentDate"), frame.text("ContentTime")),
    )


def _seconds(day: str, time: str) -> float | None:
    """Old files write dots in a date and colons in a time. Without a date, it is day 0."""
    if not (parts := _TIME.match(time.replace(":", ""))):
        return None
    hours, minutes, seconds = (float(part or 0) for part in parts.groups())
    days = 0
    with suppress(ValueError):
        days = date.fromisoformat(day.replace(".", "")).toordinal()
    return days * DAY + hours * HOUR + minutes * MINUTE + seconds


def _first(numbers: Numbers) -> float | None:
    return numbers[0] if numbers else None


def _rounded(numbers: Iterable[float]) -> Numbers:
    """The last digits may differ among the slices of one volume."""
    return tuple(round(number, 2) for number in numbers)
