"""The jobs that read a presentation state, and draw or describe a frame under it."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sinclair_engine.dicom.header import parsing
from sinclair_engine.dicom.image_plane import FramePosition, frame_positions
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.job import Job, Urgency
from sinclair_engine.jobs.origin import Origin, SourceFile
from sinclair_engine.measure.jobs import InfoJob
from sinclair_engine.picture.jobs import RenderJob
from sinclair_engine.presentation.state import PresentationState, Summary, parsing_cost

if TYPE_CHECKING:
    from sinclair_engine.jobs.context import JobContext
    from sinclair_engine.presentation.picture import Presentation

_FEW_OBJECTS = 200


@dataclass(frozen=True, kw_only=True)
class PresentedRenderJob(RenderJob):
    state: SourceFile
    sized: tuple[tuple[int, int], Cost] | None = None  # for a large state, by a `PresentedSizeJob`

    def painter(self, context: "JobContext") -> "Presentation":
        from sinclair_engine.presentation.picture import Presentation

        (instance := context.instance(self.origin)).index_of(self.frame)
        state = context.parsed(self.state, PresentationState.given)
        return Presentation(state, instance, self.frame, self.request)

    def size(self, context: "JobContext") -> tuple[int, int]:
        return self.sized[0] if self.sized else super().size(context)

    def cost(self, context: "JobContext") -> Cost:
        """Layers may be in colour, and so may a palette's frame."""
        form, (width, height) = context.instance(self.origin).form, self.size(context)
        pixels = width * height + form.rows * form.columns
        of_state = self.sized[1] if self.sized else self.state_cost(context, _FEW_OBJECTS)
        return super().cost(context).plus(of_state).plus(Cost(10 * pixels / 1e9, 12 * pixels))

    def state_cost(self, context: "JobContext", max_planned: float) -> Cost:
        """Planning many objects is heavy itself, so they are only counted."""
        state = context.parsed(self.state, PresentationState.given)
        reading = Cost((150_000 * state.objects + 100 * state.points) / 1e9, 32 * state.points)
        if state.objects > max_planned:
            return reading.plus(Cost(state.objects / 2000, 56 << 20))
        return reading.plus(context.once(self.painter).cost())


@dataclass(frozen=True)
class PresentedSizeJob(Job[tuple[tuple[int, int], Cost]]):
    """Finds a picture's size and its state's cost, if that state is too large for a quick look."""

    picture: PresentedRenderJob

    def cost(self, context: "JobContext") -> Cost:
        return parsing_cost(self.picture.state)

    def run(self, context: "JobContext") -> tuple[tuple[int, int], Cost]:
        of_state = self.picture.state_cost(context, math.inf)
        state = context.parsed(self.picture.state, PresentationState.given)
        # The picture may be drawn by another process, which must then parse the state too.
        again = Cost((state.objects + len(state.references)) / 12_000, state.nbytes)
        return self.picture.size(context), of_state.plus(again)


@dataclass(frozen=True, kw_only=True)
class PresentedInfoJob(InfoJob):
    state: SourceFile

    def cost(self, context: "JobContext") -> Cost:
        return super().cost(context).plus(parsing_cost(self.state))

    def run(self, context: "JobContext") -> dict[str, Any]:
        from sinclair_engine.presentation.info import presented_info

        fields, state = super().run(context), context.parsed(self.state, PresentationState.given)
        with parsing():
            return presented_info(fields, state, context.instance(self.origin), self.frame)


@dataclass(frozen=True)
class SummaryJob(Job[Summary]):
    state: SourceFile

    def run(self, context: "JobContext") -> Summary:
        return PresentationState(context.header(self.state)).summary


@dataclass(frozen=True)
class FramePositionsJob(Job[list[FramePosition]]):
    origin: Origin
    urgency = Urgency.BULK

    def run(self, context: "JobContext") -> list[FramePosition]:
        with parsing():
            return frame_positions(context.instance(self.origin).header.attributes)
