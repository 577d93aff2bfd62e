"""What a worker does with the jobs that hand out a file's own content."""

from sinclair_engine.dicom.pixel_format import pixel_format
from sinclair_engine.pool import cost
from sinclair_engine.pool.jobs import BulkJob, FetchedFrame, FrameBytesJob, PlanJob, RetrievalJob
from sinclair_engine.pool.loader import Loader, Visit, opened
from sinclair_engine.pool.messages import Deferred
from sinclair_engine.retrieve import files, frames
from sinclair_engine.retrieve.bulk import bulk_value
from sinclair_engine.retrieve.offers import frame_form
from sinclair_engine.retrieve.results import Plan, Retrieved


def retrieve(job: RetrievalJob, loader: Loader, visit: Visit, small_only: bool) -> object:
    match job:
        case BulkJob():
            return bulk_value(loader.header(job.origin), job.path)
        case FrameBytesJob():
            return _frame(job, loader, visit, small_only)
        case PlanJob():
            return _plan(job, loader, visit, small_only)


def _frame(
    job: FrameBytesJob, loader: Loader, visit: Visit, small_only: bool
) -> Retrieved | Deferred:
    instance = loader.instance(job.origin, files.check_decodable, visit)
    index = instance.index_of(job.frame)
    source, lone = job.origin[1:] if isinstance(job.origin, FetchedFrame) else (job.origin, None)
    stored = frames.stored_syntax(instance, lone)
    decodes = frame_form(job.wishes, stored).syntax != stored
    if small_only and (foretold := cost.decoding(instance.form, stored * decodes)).heavy:
        return Deferred(foretold)
    with opened(source, None if lone else visit) as file:
        return frames.frame(instance, file, index, job.wishes, lone, job.described_as)


def _plan(job: PlanJob, loader: Loader, visit: Visit, small_only: bool) -> Plan | Deferred:
    header = loader.header(job.file, visit)
    with opened(job.file, visit) as file:
        if (plan := files.as_stored(header, file, job.wishes)) and not job.anew:
            return plan
        files.check_decodable(header)
        if small_only and header.pixels:
            foretold = cost.decoding(pixel_format(header), header.syntax)
            if foretold.heavy:
                return Deferred(foretold)
        return files.as_explicit_file(header, file, loader.options)
