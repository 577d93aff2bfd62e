"""A job says what it needs, what it costs, where it runs and how. The pool knows nothing else.

The service makes jobs, and must load no codec and no compiler. So a job imports those, and all
that leads to them, inside the methods that only an engine process calls.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from sinclair_engine.dicom.functional_groups import group_bytes
from sinclair_engine.jobs import cost
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.origin import FetchedFrame, Origin, SourceFile, header_file, pixel_file

if TYPE_CHECKING:
    from sinclair_engine.display.frame import Frame
    from sinclair_engine.jobs.context import JobContext

Result = TypeVar("Result", covariant=True)


class Urgency(IntEnum):
    NOW = 0  # somebody is waiting for this one picture
    BULK = 1  # a stream, metadata or the index; its sender bounds how many there are
    PREFETCH = 2  # a picture that may be asked for soon
    EARLY = 3  # a frame that may be needed at some time


class Lane(IntEnum):
    """Each is a thread of an engine process, so small work never waits behind large."""

    QUICK = 0  # small jobs that somebody is waiting for
    HEAVY = 1  # large jobs, at a lower priority
    SPARE = 2  # small jobs that nobody has asked for yet


class Job(Generic[Result]):
    urgency: ClassVar[Urgency] = Urgency.NOW
    """Unless whoever submits it gives another."""

    @property
    def slots(self) -> Mapping[Hashable, bool]:
        """The frames and volumes of the shared store that it holds while it runs.

        A frame is named by its origin and number, and a volume by its slot. The value says whether
        a frame that is not there yet is to be stored.
        """
        return {}

    @property
    def affinity(self) -> Hashable:
        """Jobs with the same one go to the same process if it is idle, as that has their header."""
        return None

    def lane(self, urgency: Urgency, heavy: bool) -> Lane:
        if heavy:
            return Lane.HEAVY
        return Lane.QUICK if urgency <= Urgency.BULK else Lane.SPARE

    def cost(self, context: "JobContext") -> Cost:
        """From headers alone. The context adds what reading those has taken.

        A header that is too long for the lane is not read to its end: the job is handed back.
        """
        return Cost()

    def run(self, context: "JobContext") -> Result:
        raise NotImplementedError


@dataclass(frozen=True)
class FrameJob(Job[Result]):
    """One that needs a decoded frame."""

    origin: Origin
    frame: int
    keep = True  # whether a frame that it decodes is to be stored

    @property
    def slots(self) -> Mapping[Hashable, bool]:
        return {(self.origin, self.frame): self.keep and pixel_file(self.origin)[0].keep}

    @property
    def affinity(self) -> SourceFile:
        return header_file(self.origin)

    def cost(self, context: "JobContext") -> Cost:
        scanned = context.has_cached(self.origin, self.frame)
        return self.decoding_cost(context, and_a_pass=not scanned)

    def decoding_cost(self, context: "JobContext", and_a_pass: bool) -> Cost:
        (instance := context.instance(self.origin)).index_of(self.frame)
        total = cost.whole_frame_pass(instance.form) if and_a_pass else Cost()
        if long := group_bytes(instance.header.attributes):
            total = total.plus(cost.parsing(long))
        if context.is_stored(self.origin, self.frame):
            return total
        if not isinstance(self.origin, FetchedFrame):
            total = total.plus(cost.finding_fragments(instance.pixel_data.frames_to_find))
        return total.plus(cost.decoding(instance.form, self.syntax(context)))

    def syntax(self, context: "JobContext") -> str:
        lone_syntax = pixel_file(self.origin)[1]
        return context.instance(self.origin).header.syntax if lone_syntax is None else lone_syntax

    def decoded(self, context: "JobContext") -> "Frame":
        return context.frame(self.origin, context.instance(self.origin).index_of(self.frame))

    def decoded_for_scale(self, context: "JobContext", index: int) -> "Frame":
        """Another frame. An upload that shares one grey scale among its frames needs them all."""
        instance = context.instance(self.origin)
        one = cost.decoding(instance.form, self.syntax(context))
        seconds = one.seconds + cost.each_frame(instance.header, 1).seconds
        context.require(self.cost(context).plus(Cost(seconds * instance.form.frames, one.nbytes)))
        return context.frame(self.origin, index)
