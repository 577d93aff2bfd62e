"""What a worker does with each kind of job."""

from sinclair_engine.dicom.entry import read_entry
from sinclair_engine.errors import SinclairError
from sinclair_engine.frame_store import FrameStore, opened
from sinclair_engine.jobs import Entry, IndexJob, Job, RenderJob, Skipped, SourceFile
from sinclair_engine.pipeline import render


def perform(job: Job, store: FrameStore) -> object:
    match job:
        case RenderJob():
            return render(job, store)
        case IndexJob():
            return [_entry_or_reason(file, job.keywords) for file in job.files]


def _entry_or_reason(source: SourceFile, keywords: tuple[str, ...]) -> Entry | Skipped:
    try:
        with opened(source) as file:
            return read_entry(file, keywords)
    except SinclairError as error:
        return Skipped(str(error), lasting=not isinstance(error.__cause__, OSError))
