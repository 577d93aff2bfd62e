"""The jobs that hand out a file's content."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from sinclair_engine.dicom.header import Header
from sinclair_engine.dicom.pixel_format import PixelFormat, pixel_format
from sinclair_engine.jobs import cost
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.job import Job, Urgency
from sinclair_engine.jobs.origin import FetchedFrame, Origin, SourceFile, pixel_file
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
    only_pixels: bool = False  # uncompressed and with no header, even if the file could go as it is
    urgency = Urgency.BULK

    def as_stored(self, context: "JobContext") -> tuple[Header, FileLayout | None]:
        """No layout if the file has to be written anew."""
        from sinclair_engine.retrieve import files

        header = context.header(self.file)
        with context.opened(self.file) as file:
            if (layout := files.as_stored(header, file, self.preferences)) and not self.only_pixels:
                return header, layout
        files.check_decodable(header)
        if header.left_out and not self.only_pixels:
            header = context.header(self.file, lean=False)
        return header, None

    def cost(self, context: "JobContext") -> Cost:
        header, layout = context.once(self.as_stored)
        if layout:
            return Cost()
        total = Cost() if self.only_pixels else cost.rewriting(header)
        if header.pixels:
            form = pixel_format(header)
            total = total.plus(cost.decoding(form, header.syntax))
            if cost.is_compressed(header.syntax):
                total = total.plus(cost.finding_fragments(form.frames))
        return total

    def run(self, context: "JobContext") -> FileLayout:
        from sinclair_engine.retrieve.files import as_explicit_file

        header, layout = context.once(self.as_stored)
        with context.opened(self.file) as file:
            options, meter = context.options, context.meter
            return layout or as_explicit_file(header, file, options, meter, self.only_pixels)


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
        total = cost.decoding(instance.form, stored if decodes else "")
        if isinstance(self.origin, FetchedFrame):
            return total
        return total.plus(cost.finding_fragments(instance.pixel_data.frames_to_find))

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

    def header(self, context: "JobContext") -> Header:
        return context.header(self.origin, lean=False)

    def cost(self, context: "JobContext") -> Cost:
        """The value is held here and in the service. One in a sequence is cut from its item."""
        root, tag = context.once(self.header).attributes, int(self.path[:8], 16)
        length = root.longest_item(tag) or root.length_of(tag)
        return Cost(length * 20 / 1e9, length * (3 if "." in self.path else 1))

    def run(self, context: "JobContext") -> bytes:
        return bulk_value(context.once(self.header), self.path)


@dataclass(frozen=True)
class AllBulkDataJob(Job[BulkValues]):
    origin: Origin
    urgency = Urgency.BULK

    def header(self, context: "JobContext") -> Header:
        return context.header(self.origin, lean=False)

    def cost(self, context: "JobContext") -> Cost:
        """Of the search, an item at a time. The context's meter counts the values that it finds."""
        root = context.once(self.header).attributes
        searched = sum(root.length_of(tag) for tag in root.tags() if root.longest_item(tag))
        longest = max(map(root.longest_item, root.tags()), default=0)
        return Cost(cost.parsing(searched).seconds / 4, 2 * longest)

    def run(self, context: "JobContext") -> BulkValues:
        return bulk_values(context.once(self.header), context.meter)
