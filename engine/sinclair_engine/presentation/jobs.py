"""The jobs that read a presentation state, and draw or describe a frame under it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sinclair_engine.dicom.header import Header, parsing
from sinclair_engine.dicom.image_plane import FramePosition, frame_positions
from sinclair_engine.jobs import cost
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.job import Job, Urgency
from sinclair_engine.jobs.origin import Origin, SourceFile
from sinclair_engine.measure.jobs import InfoJob
from sinclair_engine.picture.jobs import RenderJob
from sinclair_engine.presentation.state import PresentationState, Summary

if TYPE_CHECKING:
    from sinclair_engine.jobs.context import JobContext
    from sinclair_engine.presentation.picture import Presentation


@dataclass(frozen=True, kw_only=True)
class PresentedRenderJob(RenderJob):
    state: SourceFile

    def painter(self, context: "JobContext") -> "Presentation":
        from sinclair_engine.presentation.picture import Presentation

        (instance := context.instance(self.origin)).index_of(self.frame)
        state = context.parsed(self.state, PresentationState.given)
        return Presentation(state, instance, self.frame, self.request)

    def cost(self, context: "JobContext") -> Cost:
        """Layers may be in colour, and so may a palette's frame."""
        form, (width, height) = context.instance(self.origin).form, self.size(context)
        pixels = width * height + form.rows * form.columns
        of_state = context.once(self.painter).cost()
        return super().cost(context).plus(of_state).plus(Cost(10 * pixels / 1e9, 12 * pixels))


@dataclass(frozen=True, kw_only=True)
class PresentedInfoJob(InfoJob):
    state: SourceFile

    def run(self, context: "JobContext") -> dict[str, Any]:
        from sinclair_engine.presentation.info import presented_info

        fields, state = super().run(context), context.parsed(self.state, PresentationState.given)
        with parsing():
            return presented_info(fields, state, context.instance(self.origin), self.frame)


@dataclass(frozen=True)
class SummaryJob(Job[Summary]):
    state: SourceFile

    def header(self, context: "JobContext") -> Header:
        return context.header(self.state)

    def cost(self, context: "JobContext") -> Cost:
        """Any object without pixels is asked whether it is a state, however long it is."""
        root = context.once(self.header).attributes
        read = "ReferencedSeriesSequence", "GraphicAnnotationSequence"
        return cost.parsing(sum(map(root.length_of, read)))

    def run(self, context: "JobContext") -> Summary:
        return PresentationState(context.once(self.header)).summary


@dataclass(frozen=True)
class FramePositionsJob(Job[dict[int, FramePosition]]):
    origin: Origin
    numbers: tuple[int, ...] | range
    urgency = Urgency.BULK

    def cost(self, context: "JobContext") -> Cost:
        return cost.each_frame(context.instance(self.origin).header, len(self.numbers))

    def run(self, context: "JobContext") -> dict[int, FramePosition]:
        with parsing():
            return frame_positions(context.instance(self.origin).header.attributes, self.numbers)
