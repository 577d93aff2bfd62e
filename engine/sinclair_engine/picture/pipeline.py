"""The render pipeline: from a frame in a file to the bytes of a picture."""

from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple, Protocol

from sinclair_engine.arrays import Bytes
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.display.annotation import annotate, captions
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.instance import Instance
from sinclair_engine.display.paint import NEAREST_FOR_LABELS, paint
from sinclair_engine.display.scale import Decode, FrameScale
from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.request import RenderRequest, SharedScale
from sinclair_engine.resample.geometry import Layout, check_size, lay_out


class Painter(Protocol):
    """One way to show a frame. Making one checks the limits, and decodes nothing."""

    warnings: list[CodedWarning]

    @property
    def layout(self) -> Layout: ...

    def paint(self, frame: Frame) -> tuple[Bytes, bytes | None]:
        """The picture, and the ICC profile to embed in it."""


class AsStored:
    """The frame as its file and the request say that it is shown."""

    def __init__(
        self,
        instance: Instance,
        number: int,
        request: RenderRequest,
        decode: Decode,
        scale: SharedScale,
    ) -> None:
        self._instance, self._index, self._request = instance, instance.index_of(number), request
        self._decode, self._scale, self.warnings = decode, scale, list[CodedWarning]()
        size = instance.form.columns, instance.form.rows
        self.layout = lay_out(request.view, *size, instance.aspect(self._index))
        check_size(self.layout, instance.options.max_output_pixels, request.format.max_side)

    def paint(self, frame: Frame) -> tuple[Bytes, bytes | None]:
        instance, request, default = self._instance, self._request, None
        if not request.window:
            scale = FrameScale(
                instance, self._index, frame, self._decode, self._scale, self.warnings
            )
            default = scale.shared_window(request.voi)
        return paint(frame, self.layout, request, instance.options, default)


class Drawn(NamedTuple):
    picture: Bytes
    warnings: list[CodedWarning]
    profile: bytes | None = None


def draw(
    instance: Instance, number: int, request: RenderRequest, painter: Painter, frame: Frame
) -> Drawn:
    warnings = list(frame.warnings)
    if frame.holds_labels and request.kernel != "nearest" and not painter.layout.copies:
        warnings.append(NEAREST_FOR_LABELS)
    picture, profile = painter.paint(frame)
    warnings += dict.fromkeys(painter.warnings)
    if request.annotation:
        patient, technique = captions(instance.header.attributes)
        if instance.form.frames > 1:
            technique.append(f"Frame {number}")
        picture = annotate(picture, patient, technique, request, warnings)
    return Drawn(picture, warnings, profile)


def render(drawing: Callable[[], Drawn], request: RenderRequest) -> Rendered:
    """Draws and encodes, and times both."""
    started = perf_counter()
    picture, warnings, profile = drawing()
    drawn = perf_counter()
    body = request.format.encode(picture, request.quality, profile)
    seconds = {"resample": drawn - started, "encode": perf_counter() - drawn}
    return Rendered(body, tuple(warnings), seconds)
