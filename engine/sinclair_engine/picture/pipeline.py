"""The render pipeline: from a frame in a file to the bytes of a picture."""

from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

from sinclair_engine.arrays import Bytes
from sinclair_engine.dicom.cine import frame_time
from sinclair_engine.display.annotation import annotate, captions
from sinclair_engine.display.instance import Instance
from sinclair_engine.display.not_applied import not_played
from sinclair_engine.display.paint import paint
from sinclair_engine.display.scale import Decode, shared_window
from sinclair_engine.encode.gif import encode_gif
from sinclair_engine.encode.jpeg import encode_jpeg
from sinclair_engine.encode.png import encode_png
from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.options import Options
from sinclair_engine.presentation.picture import Presentation
from sinclair_engine.presentation.state import PresentationState
from sinclair_engine.request import RenderRequest, SharedScale
from sinclair_engine.resample.geometry import Layout, check_size, lay_out
from sinclair_engine.volume.camera import Cut
from sinclair_engine.volume.picture import draw_plane
from sinclair_engine.volume.plane import Plane
from sinclair_engine.volume.voxels import Volume, Voxels16


class Drawn(NamedTuple):
    picture: Bytes
    profile: bytes | None
    warnings: list[str]


def render(
    instance: Instance,
    number: int,
    request: RenderRequest,
    decode: Decode,
    scale: SharedScale,
    state: PresentationState | None = None,
) -> Rendered:
    times: dict[str, float] = {}
    lap = _stopwatch(times)
    picture, profile, warnings = draw(instance, number, request, decode, scale, state, lap)
    body, duration = encode(picture, request, profile), None
    lap("encode")
    if request.media_type == "image/gif":
        duration = frame_time(instance.header.attributes, number - 1)
        warnings += not_played(instance.header.attributes)
    return Rendered(body, tuple(warnings), times, duration)


def render_plane(
    volume: Volume,
    voxels: Voxels16,
    plane: Plane,
    cut: Cut,
    request: RenderRequest,
    options: Options,
) -> Rendered:
    times: dict[str, float] = {}
    lap = _stopwatch(times)
    picture, warnings = draw_plane(volume, voxels, plane, cut, request, options)
    lap("resample")
    body = encode(picture, request, None)
    lap("encode")
    return Rendered(body, tuple(warnings), times)


def draw(
    instance: Instance,
    number: int,
    request: RenderRequest,
    decode: Decode,
    scale: SharedScale,
    state: PresentationState | None = None,
    lap: Callable[[str], None] = lambda _: None,
) -> Drawn:
    """Nothing is decoded until the limits have been checked."""
    index = instance.index_of(number)
    presented = Presentation(state, instance, number, request) if state else None
    layout = presented.layout if presented else checked_layout(instance, index, request)
    frame = decode(index)
    warnings, default = list(frame.warnings), None
    if not (request.window or presented):
        default = shared_window(instance, index, frame, decode, scale, warnings, request.voi)
    lap("decode")
    if frame.holds_labels and request.kernel != "nearest" and not layout.copies:
        warnings.append("a segmentation is resampled with the kernel nearest")
    if presented:
        picture, profile = presented.paint(frame)
        warnings += dict.fromkeys(presented.warnings)
    else:
        picture, profile = paint(frame, layout, request, instance.options, default)
    if request.annotation:
        patient, technique = captions(instance.header.attributes)
        technique += [f"Frame {number}"] * (instance.form.frames > 1)
        picture = annotate(picture, patient, technique, request, warnings)
    lap("resample")
    return Drawn(picture, profile, warnings)


def checked_layout(instance: Instance, index: int, request: RenderRequest) -> Layout:
    """The geometry, held against the limits from the header alone."""
    layout = lay_out(
        request.view, instance.form.columns, instance.form.rows, instance.aspect(index)
    )
    check_size(layout, instance.options.max_output_pixels)
    return layout


def encode(picture: Bytes, request: RenderRequest, profile: bytes | None) -> bytes:
    if request.media_type == "image/png":
        return encode_png(picture, profile)
    if request.media_type == "image/gif":
        return encode_gif(picture)
    return encode_jpeg(picture, request.quality, profile)


def _stopwatch(times: dict[str, float]) -> Callable[[str], None]:
    last = perf_counter()

    def lap(stage: str) -> None:
        nonlocal last
        times[stage], last = (now := perf_counter()) - last, now

    return lap
