"""What a worker does with each kind of job."""

from contextlib import closing
from time import perf_counter
from typing import Any

from sinclair_engine.dicom.damaged_header import uids_before_the_damage
from sinclair_engine.dicom.frame_order import frame_positions
from sinclair_engine.dicom.header import parsing
from sinclair_engine.dicom.index_entry import Entry, read_entry
from sinclair_engine.dicom.json_model import header_to_json
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.instance import Instance
from sinclair_engine.display.scale import value_range
from sinclair_engine.errors import SinclairError, SourceChangedError, UnreadableError
from sinclair_engine.jobs import cost
from sinclair_engine.jobs.loader import Loader, Visit, opened
from sinclair_engine.kernels.catalogue import catalogue
from sinclair_engine.measure.frame_info import frame_info
from sinclair_engine.measure.values import measure
from sinclair_engine.picture import pipeline
from sinclair_engine.pool.jobs import (
    CutJob,
    DecodeJob,
    FetchedFrame,
    FrameJob,
    FramePositionsJob,
    IndexJob,
    InfoJob,
    Job,
    LoadSliceJob,
    MetadataJob,
    RangeJob,
    RenderJob,
    RetrievalJob,
    Skipped,
    SourceFile,
    StateJob,
    SurveyJob,
    ValuesJob,
)
from sinclair_engine.pool.messages import Deferred
from sinclair_engine.pool.retrieval_handlers import retrieve
from sinclair_engine.pool.volume_handlers import cut, slices_in
from sinclair_engine.presentation.info import presented_info
from sinclair_engine.presentation.picture import Presentation
from sinclair_engine.presentation.state import PresentationState
from sinclair_engine.volume.loading import load_slice


def perform(job: Job, loader: Loader, visit: Visit | None = None, small_only: bool = False) -> Any:
    match job:
        case MetadataJob():
            return b",".join(header_to_json(loader.header(file), root) for file, root in job.files)
        case SurveyJob():
            return [slices_in(header, job.keywords, loader) for header in job.headers]
        case StateJob():
            return loader.state(job.file, PresentationState).summary
        case FramePositionsJob():
            with parsing():
                return frame_positions(loader.instance(job.origin).header.attributes)
        case CutJob():
            return cut(job, loader, small_only)
        case IndexJob():
            return [_entry_or_reason(file, job.keywords) for file in job.files]
    with closing(visit or Visit()) as own:
        if isinstance(job, RetrievalJob):
            return retrieve(job, loader, own, small_only)
        return _on_a_frame(job, loader, own, small_only)


def _on_a_frame(job: FrameJob, loader: Loader, visit: Visit, small_only: bool) -> Any:
    started = perf_counter()
    instance = loader.instance(job.origin, visit=visit)
    index, header_seconds = instance.index_of(job.frame), perf_counter() - started
    if isinstance(job, DecodeJob) and not cost.is_compressed(_syntax(job, instance)):
        return 0
    if small_only and (foretold := _cost(job, instance, loader, visit)).heavy:
        return Deferred(foretold)

    def decode(own: int) -> Frame:
        return loader.frame(
            job.origin, instance, own, visit if own == index else Visit(files=visit.files)
        )

    if isinstance(job, RenderJob):
        state = job.state and loader.state(job.state)
        rendered = pipeline.render(instance, job.frame, job.request, decode, job.scale, state)
        rendered.seconds["decode"] += header_seconds
        return rendered._replace(compressed=cost.is_compressed(_syntax(job, instance)))
    frame = decode(index)
    if isinstance(job, LoadSliceJob):
        voxels, loaded = load_slice(instance, index, frame, job.loading)
        loader.store_slice(job.volume, job.index_in_volume, voxels)
        return loaded
    with parsing():
        match job:
            case InfoJob():
                fields = frame_info(instance, index, frame, decode, job.scale)
                state = job.state and loader.state(job.state)
                return presented_info(fields, state, instance, job.frame) if state else fields
            case ValuesJob():
                return measure(instance, index, frame, job.shape)
            case RangeJob():
                return value_range(instance, index, frame)
            case DecodeJob():
                return cost.decoded_bytes(instance.form)


def _syntax(job: FrameJob, instance: Instance) -> str:
    return job.origin.syntax if isinstance(job.origin, FetchedFrame) else instance.header.syntax


def _cost(job: FrameJob, instance: Instance, loader: Loader, visit: Visit) -> cost.Cost:
    form, total = instance.form, cost.Cost()
    if not (visit.slot and visit.slot.nbytes):
        total = cost.decoding(form, _syntax(job, instance))
    if isinstance(job, ValuesJob | LoadSliceJob) or not loader.holds(visit.slot):
        total = total.plus(cost.whole_frame_pass(form))
    if isinstance(job, RenderJob):
        if job.state:
            state = loader.state(job.state)
            size = Presentation(state, instance, job.frame, job.request).layout.size
            total = total.plus(cost.presenting(form, size, state.objects))
        else:
            size = pipeline.checked_layout(instance, job.frame - 1, job.request).size
        taps = 2 * catalogue()[job.request.kernel].support
        total = total.plus(cost.drawing(form, job.request, size, taps))
    return total


def _entry_or_reason(source: SourceFile, keywords: tuple[str, ...]) -> Entry | Skipped | None:
    try:
        with opened(source) as file:
            try:
                return read_entry(file, keywords)
            except UnreadableError as error:
                if isinstance(error.__cause__, OSError):
                    raise
                return Skipped(str(error), uids=uids_before_the_damage(file))
    except SourceChangedError:
        return None
    except SinclairError as error:
        return Skipped(str(error), lasting=not isinstance(error.__cause__, OSError))
