"""What a worker does with the jobs that hand out a file's content, or say what it holds."""

from sinclair_engine.dicom.condition import condition_of, condition_of_syntax
from sinclair_engine.dicom.header import parsing
from sinclair_engine.dicom.identifying import may_identify
from sinclair_engine.dicom.index_entry import is_whole
from sinclair_engine.dicom.pixel_format import pixel_format
from sinclair_engine.display.overlay import GROUPS
from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.jobs import cost
from sinclair_engine.jobs.loader import Loader, Visit, opened
from sinclair_engine.picture import pipeline
from sinclair_engine.picture.placeholder import placeholder
from sinclair_engine.pool.jobs import (
    BulkJob,
    BulkValuesJob,
    FetchedFrame,
    FileLayoutJob,
    FrameBytesJob,
    InspectJob,
    PlaceholderJob,
    RetrievalJob,
)
from sinclair_engine.pool.messages import Deferred
from sinclair_engine.presentation.picture import Presentation
from sinclair_engine.retrieve import files, frames
from sinclair_engine.retrieve.bulk import bulk_value, bulk_values
from sinclair_engine.retrieve.offers import frame_offer
from sinclair_engine.retrieve.results import FileLayout, Inspection, Retrieved


def retrieve(job: RetrievalJob, loader: Loader, visit: Visit, small_only: bool) -> object:
    match job:
        case BulkJob():
            return bulk_value(loader.header(job.origin), job.path)
        case BulkValuesJob():
            return bulk_values(loader.header(job.origin))
        case InspectJob():
            return _inspect(job, loader, visit)
        case PlaceholderJob():
            return _placeholder(job, loader, visit, small_only)
        case FrameBytesJob():
            return _frame(job, loader, visit, small_only)
        case FileLayoutJob():
            return _layout(job, loader, visit, small_only)


def _frame(
    job: FrameBytesJob, loader: Loader, visit: Visit, small_only: bool
) -> Retrieved | Deferred:
    instance = loader.instance(job.origin, files.check_decodable, visit)
    index = instance.index_of(job.frame)
    source, lone = job.origin[1:] if isinstance(job.origin, FetchedFrame) else (job.origin, None)
    stored = frames.stored_syntax(instance, lone)
    decodes = frame_offer(job.preferences, stored).syntax != stored
    if small_only and (foretold := cost.decoding(instance.form, stored * decodes)).heavy:
        return Deferred(foretold)
    with opened(source, None if lone else visit) as file:
        return frames.frame(instance, file, index, job.preferences, lone, job.described_as)


def _layout(
    job: FileLayoutJob, loader: Loader, visit: Visit, small_only: bool
) -> FileLayout | Deferred:
    header = loader.header(job.file, visit)
    with opened(job.file, visit) as file:
        if (layout := files.as_stored(header, file, job.preferences)) and not job.anew:
            return layout
        files.check_decodable(header)
        if small_only and header.pixels:
            foretold = cost.decoding(pixel_format(header), header.syntax)
            if foretold.heavy:
                return Deferred(foretold)
        return files.as_explicit_file(header, file, loader.options)


def _inspect(job: InspectJob, loader: Loader, visit: Visit) -> Inspection:
    header = loader.header(job.origin, visit)
    if isinstance(job.origin, FetchedFrame):
        condition = condition_of_syntax(job.origin.syntax)
    else:
        with opened(job.origin, visit) as file, parsing():
            condition = condition_of(header, file, is_whole(header, file))
    with parsing():
        has_overlays = any(tag >> 16 in GROUPS for tag in header.attributes.tags())
        return Inspection(condition, header.syntax, may_identify(header.attributes), has_overlays)


def _placeholder(
    job: PlaceholderJob, loader: Loader, visit: Visit, small_only: bool
) -> Rendered | Deferred:
    instance = loader.instance(job.origin, visit=visit)
    index = instance.index_of(job.frame)
    if job.state:
        size = Presentation(loader.state(job.state), instance, job.frame, job.request).layout.size
    else:
        size = pipeline.checked_layout(instance, index, job.request).size
    if small_only and (foretold := cost.drawing(instance.form, job.request, size, taps=0)).heavy:
        return Deferred(foretold)
    return Rendered(pipeline.encode(placeholder(*size), job.request, None), (), {})
