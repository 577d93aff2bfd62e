"""The render pipeline: from a frame in a file to the bytes of a picture."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from sinclair_engine.arrays import Bytes
from sinclair_engine.dicom.frame import Frame
from sinclair_engine.dicom.grey import grey_chain
from sinclair_engine.dicom.groups import pixel_aspect
from sinclair_engine.dicom.header import parsing
from sinclair_engine.dicom.instance import Instance
from sinclair_engine.encode.jpeg import MAX_SIDE, encode_jpeg
from sinclair_engine.encode.png import encode_png
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.frame_store import FrameStore
from sinclair_engine.jobs import Rendered, RenderJob
from sinclair_engine.kernels.catalogue import kernel_named
from sinclair_engine.request import RenderRequest
from sinclair_engine.resample.draw import draw, place
from sinclair_engine.resample.geometry import Grid, lay_out
from sinclair_engine.resample.tone import Curve, Line


def render(job: RenderJob, store: FrameStore) -> Rendered:
    times: dict[str, float] = {}
    lap = _stopwatch(times)
    instance = store.instance(job.file)
    index = instance.index_of(job.frame)
    layout = checked_layout(instance, index, job.request)
    frame = store.frame(job.file, instance, index)
    lap("decode")
    picture = paint(frame, layout, job.request)
    lap("resample")
    body = encode(picture, job.request)
    lap("encode")
    return Rendered(body, frame.warnings, times)


def checked_layout(instance: Instance, index: int, request: RenderRequest) -> Grid:
    """The geometry, held against the limits from the header alone."""
    with parsing():
        aspect = pixel_aspect(instance.header.attributes, index)
    layout = lay_out(request.view, instance.form.columns, instance.form.rows, aspect)
    width, height = layout.size
    limit = instance.options.max_output_pixels
    if width * height > limit or max(width, height) > MAX_SIDE:
        raise InvalidRequestError(
            f"the output would be {width}x{height}, past the limit of {limit / 1e6:g} megapixels "
            f"and {MAX_SIDE} a side; lower the zoom, or ask for a viewport or for tiles"
        )
    return layout


def paint(frame: Frame, layout: Grid, request: RenderRequest) -> Bytes:
    tone: Curve
    if frame.grey:
        tone = grey_chain(frame, frame.grey, request.window).collapsed()
    else:
        tone = Line(gain=255 / ((1 << frame.form.bits_stored) - 1))
    picture = draw(frame.pixels, layout, kernel_named(request.kernel), tone)
    if request.invert:
        np.invert(picture, out=picture)
    return place(picture, layout)


def encode(picture: Bytes, request: RenderRequest) -> bytes:
    if request.media_type == "image/png":
        return encode_png(picture)
    return encode_jpeg(picture, request.quality)


def _stopwatch(times: dict[str, float]) -> Callable[[str], None]:
    last = perf_counter()

    def lap(stage: str) -> None:
        nonlocal last
        times[stage], last = (now := perf_counter()) - last, now

    return lap
