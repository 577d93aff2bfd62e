"""The jobs that draw a frame, and those that prepare for it."""

from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image, ImageDraw

from sinclair_engine.arrays import Bytes
from sinclair_engine.dicom.cine import frame_time
from sinclair_engine.display.not_applied import not_played
from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.jobs import cost
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.job import FrameJob, Job, Urgency
from sinclair_engine.kernels.catalogue import catalogue
from sinclair_engine.request import RenderRequest, Scale, SharedScale

if TYPE_CHECKING:
    from sinclair_engine.jobs.context import JobContext
    from sinclair_engine.picture.pipeline import Painter

_BACKGROUND, _SIGN = 48, 144
_DRAWN_SIDE, _STROKE = 512, 40  # it is drawn large and reduced, for smooth edges


class PictureJob(Job[Rendered]):
    request: RenderRequest

    def size(self, context: "JobContext") -> tuple[int, int]:
        """The picture's width and height, from headers alone."""
        raise NotImplementedError


@dataclass(frozen=True)
class RenderJob(FrameJob[Rendered], PictureJob):
    request: RenderRequest
    scale: SharedScale = "alone"
    keep: bool = True  # false for a frame that is shown once, and should push no other out

    def painter(self, context: "JobContext") -> "Painter":
        from sinclair_engine.picture.pipeline import AsStored

        decode = partial(self.decoded_for_scale, context)
        return AsStored(context.instance(self.origin), self.frame, self.request, decode, self.scale)

    def size(self, context: "JobContext") -> tuple[int, int]:
        return context.once(self.painter).layout.size

    def cost(self, context: "JobContext") -> Cost:
        form = context.instance(self.origin).form
        taps = 2 * catalogue()[self.request.kernel].support
        drawing = cost.drawing(form, self.request, self.size(context), taps)
        return super().cost(context).plus(drawing)

    def run(self, context: "JobContext") -> Rendered:
        from sinclair_engine.picture.pipeline import draw, render

        instance, request = context.instance(self.origin), self.request
        painter, frame = context.once(self.painter), self.decoded(context)
        decoding = {"decode": perf_counter() - context.started}
        rendered = render(partial(draw, instance, self.frame, request, painter, frame), request)
        warnings, duration = rendered.warnings, None
        if request.format.animation:
            duration = frame_time(instance.header.attributes, self.frame - 1)
            warnings += tuple(not_played(instance.header.attributes))
        compressed = cost.is_compressed(self.syntax(context))
        return Rendered(rendered.body, warnings, decoding | rendered.seconds, duration, compressed)


@dataclass(frozen=True)
class PlaceholderJob(PictureJob):
    """A picture of the size that another job's would have, with nothing of that picture."""

    withheld: PictureJob
    request: RenderRequest

    def size(self, context: "JobContext") -> tuple[int, int]:
        return self.withheld.size(context)

    def cost(self, context: "JobContext") -> Cost:
        return cost.encoding(self.request, self.size(context))

    def run(self, context: "JobContext") -> Rendered:
        picture, request = _placeholder(*self.size(context)), self.request
        return Rendered(request.format.encode(picture, request.quality, None), (), {})


def _placeholder(width: int, height: int) -> Bytes:
    """What stands in for a picture that must not be shown: a crossed circle on grey."""
    sign = Image.new("L", (_DRAWN_SIDE, _DRAWN_SIDE), _BACKGROUND)
    pen, near, far = ImageDraw.Draw(sign), 0.17 * _DRAWN_SIDE, 0.83 * _DRAWN_SIDE
    pen.ellipse((0, 0, _DRAWN_SIDE - 1, _DRAWN_SIDE - 1), outline=_SIGN, width=_STROKE)
    pen.line((near, far, far, near), _SIGN, _STROKE)
    picture = Image.new("L", (width, height), _BACKGROUND)
    if side := min(width // 3, height // 3, _DRAWN_SIDE):
        reduced = sign.resize((side, side), Image.Resampling.BOX)
        picture.paste(reduced, ((width - side) // 2, (height - side) // 2))
    return np.array(picture)


class RangeJob(FrameJob[Scale | None]):
    """What a frame adds to a shared `Scale`."""

    urgency = Urgency.BULK

    def run(self, context: "JobContext") -> Scale | None:
        from sinclair_engine.display.scale import value_range

        return value_range(context.instance(self.origin), self.frame - 1, self.decoded(context))


class DecodeJob(FrameJob[int]):
    """Only puts a frame into the store, and gives its size; or 0 if it is as quickly read again."""

    urgency = Urgency.EARLY

    def cost(self, context: "JobContext") -> Cost:
        return super().cost(context) if cost.is_compressed(self.syntax(context)) else Cost()

    def run(self, context: "JobContext") -> int:
        if not cost.is_compressed(self.syntax(context)):
            return 0
        self.decoded(context)
        return cost.decoded_bytes(context.instance(self.origin).form)
