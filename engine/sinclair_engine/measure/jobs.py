"""The jobs that describe a frame, and measure on it."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.dicom.header import parsing
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.job import FrameJob
from sinclair_engine.measure.shapes import Shape
from sinclair_engine.request import SharedScale

if TYPE_CHECKING:
    from sinclair_engine.jobs.context import JobContext


@dataclass(frozen=True)
class InfoJob(FrameJob[dict[str, Any]]):
    scale: SharedScale = "alone"

    def run(self, context: "JobContext") -> dict[str, Any]:
        from sinclair_engine.measure.frame_info import frame_info

        instance, frame = context.instance(self.origin), self.decoded(context)
        with parsing():
            decode = partial(self.decoded_for_scale, context)
            return frame_info(instance, self.frame - 1, frame, decode, self.scale)


@dataclass(frozen=True)
class IdentifiedInfoJob(InfoJob):
    """For an upload. No search can say whose the file is, so its info does."""

    def run(self, context: "JobContext") -> dict[str, Any]:
        from sinclair_engine.measure.identification import identification

        fields = super().run(context)
        with parsing():
            return fields | identification(context.instance(self.origin).header.attributes)


@dataclass(frozen=True)
class ValuesJob(FrameJob[tuple[dict[str, Any], Warnings]]):
    shape: Shape

    def cost(self, context: "JobContext") -> Cost:
        return self.decoding_cost(context, and_a_pass=True)

    def run(self, context: "JobContext") -> tuple[dict[str, Any], Warnings]:
        from sinclair_engine.measure.values import measure

        instance, frame = context.instance(self.origin), self.decoded(context)
        with parsing():
            return measure(instance, self.frame - 1, frame, self.shape)
