"""The jobs that hand out a file's content."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from sinclair_engine.dicom.header import Header
from sinclair_engine.dicom.pixel_format import PixelFormat, pixel_format
from sinclair_engine.jobs import cost
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.job import Job, Urgency
from sinclair_engine.jobs.origin import Origin, SourceFile, pixel_file
from sinclair_engine.retrieve.bulk import bulk_value, bulk_values
from sinclair_engine.retrieve.offers import Preferences, frame_offer
from sinclair_engine.retrieve.results import BulkValues, FileLayout, Retrieved

if TYPE_CHECKING:
    from sinclair_engine.jobs.context import JobContext


@dataclass(frozen=True)
class FileLayoutJob(Job[FileLayout]):
    """How to send a file."""

    file: SourceFile
    preferences: Preferences
    anew: bool = False  # whether to write the header anew even if the file could go as it is
    urgency = Urgency.BULK

    def as_stored(self, context: "JobContext") -> tuple[Header, FileLayout | None]:
        """No layout if the file has to be written anew."""
        from sinclair_engine.retrieve import files

        header = context.header(self.file)
        with context.opened(self.file) as file:
            if (layout := files.as_stored(header, file, self.preferences)) and not self.anew:
                return header, layout
        files.check_decodable(header)
        return header, None

    def cost(self, context: "JobContext") -> Cost:
        header, layout = context.once(self.as_stored)
        decodes = header.pixels and not layout
        return cost.decoding(pixel_format(header), header.syntax) if decodes else Cost()

    def run(self, context: "JobContext") -> FileLayout:
        from sinclair_engine.retrieve.files import as_explicit_file

        header, layout = context.once(self.as_stored)
        with context.opened(self.file) as file:
            return layout or as_explicit_file(header, file, context.options)


@dataclass(frozen=True)
class FrameBytesJob(Job[Retrieved]):
    origin: Origin
    frame: int
    preferences: Preferences
    described_as: PixelFormat | None = None  # by a header that has been sent, which it must fit

    def cost(self, context: "JobContext") -> Cost:
        from sinclair_engine.retrieve import files, frames

        (instance := context.instance(self.origin, files.check_decodable)).index_of(self.frame)
        stored = frames.stored_syntax(instance, pixel_file(self.origin)[1])
        decodes = frame_offer(self.preferences, stored).syntax != stored
        return cost.decoding(instance.form, stored if decodes else "")

    def run(self, context: "JobContext") -> Retrieved:
        from sinclair_engine.retrieve import files, frames

        instance = context.instance(self.origin, files.check_decodable)
        index, (source, lone) = instance.index_of(self.frame), pixel_file(self.origin)
        with context.opened(source) as file:
            return frames.frame(instance, file, index, self.preferences, lone, self.described_as)


@dataclass(frozen=True)
class BulkValueJob(Job[bytes]):
    origin: Origin
    path: str

    def run(self, context: "JobContext") -> bytes:
        return bulk_value(context.header(self.origin), self.path)


@dataclass(frozen=True)
class AllBulkDataJob(Job[BulkValues]):
    origin: Origin
    urgency = Urgency.BULK

    def run(self, context: "JobContext") -> BulkValues:
        return bulk_values(context.header(self.origin))
