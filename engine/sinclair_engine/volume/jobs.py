"""The jobs that find a volume's slices, load them, and cut through them."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sinclair_engine.dicom.header import Header, parsing
from sinclair_engine.dicom.json_model import header_from_json
from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.errors import UnreadableError
from sinclair_engine.jobs import cost
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.frame_memory import Slot
from sinclair_engine.jobs.job import FrameJob, Job, Urgency
from sinclair_engine.jobs.origin import Origin
from sinclair_engine.picture.jobs import PictureJob
from sinclair_engine.request import RenderRequest
from sinclair_engine.volume.camera import Cut
from sinclair_engine.volume.memory import read_volume, write_slice
from sinclair_engine.volume.slices import Slice, frames_in, read_slices
from sinclair_engine.volume.voxels import Loaded, Loading

if TYPE_CHECKING:
    from sinclair_engine.jobs.context import JobContext
    from sinclair_engine.volume.plane import Plane


@dataclass(frozen=True)
class SurveyJob(Job[list[tuple[list[Slice], int]]]):
    """Each instance's slices, from its file or its DICOM JSON, and how many frames it has.

    It looks at `FRAMES` frames of each, from `first`, so that no job or reply grows with them.
    """

    headers: tuple[Origin | bytes, ...]
    keywords: tuple[str, ...]
    first: int = 0
    urgency = Urgency.BULK
    FRAMES = 256

    def read(self, context: "JobContext") -> list[Header | str]:
        """Each header, or what is wrong with it."""
        return [self._header(source, context) for source in self.headers]

    def cost(self, context: "JobContext") -> Cost:
        total = Cost()
        for header in context.once(self.read):
            if not isinstance(header, str):
                count = min(frames_in(header.attributes) - self.first, self.FRAMES)
                total = total.plus(cost.each_frame(header, count))
        return total

    def run(self, context: "JobContext") -> list[tuple[list[Slice], int]]:
        return list(map(self._slices, context.once(self.read)))

    def _header(self, source: Origin | bytes, context: "JobContext") -> Header | str:
        try:
            if isinstance(source, bytes):
                return header_from_json(source, context.meter)
            return context.header(source)
        except UnreadableError as error:
            return str(error)

    def _slices(self, header: Header | str) -> tuple[list[Slice], int]:
        if isinstance(header, str):
            return [Slice(0, header)], 1
        root, part = header.attributes, slice(self.first, self.first + self.FRAMES)
        try:
            with parsing():
                return read_slices(root, self.keywords, part), frames_in(root)
        except UnreadableError as error:
            return [Slice(0, str(error))], 1


@dataclass(frozen=True)
class LoadSliceJob(FrameJob[Loaded]):
    volume: Slot
    index_in_volume: int
    loading: Loading
    urgency = Urgency.BULK

    @property
    def slots(self) -> Mapping[Hashable, bool]:
        return {(self.origin, self.frame): False, self.volume: False}

    def cost(self, context: "JobContext") -> Cost:
        return self.decoding_cost(context, and_a_pass=True)

    def run(self, context: "JobContext") -> Loaded:
        from sinclair_engine.volume.loading import load_slice

        instance, frame = context.instance(self.origin), self.decoded(context)
        voxels, loaded = load_slice(instance, self.frame - 1, frame, self.loading)
        write_slice(context.memory, self.volume, self.index_in_volume, voxels)
        return loaded


@dataclass(frozen=True)
class CutJob(PictureJob):
    volume: Slot
    cut: Cut
    request: RenderRequest

    @property
    def slots(self) -> Mapping[Hashable, bool]:
        return {self.volume: False}

    def plane(self, context: "JobContext") -> "Plane":
        from sinclair_engine.volume.picture import checked_plane

        volume, _ = context.mapped(self.volume, read_volume)
        return checked_plane(volume.stack, self.cut, self.request, context.options)

    def size(self, context: "JobContext") -> tuple[int, int]:
        return context.once(self.plane).layout.size

    def cost(self, context: "JobContext") -> Cost:
        from sinclair_engine.volume.cut_cost import cutting

        volume, _ = context.mapped(self.volume, read_volume)
        of_cut = cutting(volume.stack, context.once(self.plane), self.cut.method == "average_ip")
        return of_cut.plus(cost.encoding(self.request, self.size(context)))

    def run(self, context: "JobContext") -> Rendered:
        from sinclair_engine.picture.pipeline import Drawn, render
        from sinclair_engine.volume.picture import draw_plane

        (volume, voxels), plane = context.mapped(self.volume, read_volume), context.once(self.plane)
        view = plane, self.cut, self.request, context.options
        return render(lambda: Drawn(*draw_plane(volume, voxels, *view)), self.request)
