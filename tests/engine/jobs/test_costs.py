"""No job does long work, or takes much memory, where it has not been given leave to."""

import errno
from contextlib import closing

import pytest

from sinclair_engine.errors import BusyError, TooLargeError
from sinclair_engine.jobs.context import JobContext, run_here
from sinclair_engine.jobs.cost import FOR_SMALL, UNLIMITED, Allowance, OverAllowance
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.jobs.worker_cache import WorkerCache
from sinclair_engine.measure.jobs import InfoJob
from sinclair_engine.metadata.jobs import IndexJob, InspectJob, ItemRunJob, MetadataJob
from sinclair_engine.options import Options
from sinclair_engine.picture.jobs import RangeJob, RenderJob
from sinclair_engine.presentation.jobs import FramePositionsJob, SummaryJob
from sinclair_engine.request import RenderRequest
from sinclair_engine.retrieve.jobs import AllBulkDataJob, BulkValueJob, FileLayoutJob, FrameBytesJob
from sinclair_engine.retrieve.offers import DECODED, DICOM, EXPLICIT, Offer
from sinclair_engine.runtime.cancellation import IS_CANCELLED, JobCancelledError
from sinclair_engine.volume.grouping import Grouping
from sinclair_engine.volume.jobs import SurveyJob
from tests.support.many_frames import many_frames

JOBS = {
    "index": lambda file: IndexJob((file,), ("PatientID",)),
    "state": SummaryJob,
    "picture": lambda file: RenderJob(file, 1, RenderRequest()),
    "info": lambda file: InfoJob(file, 1),
    "range": lambda file: RangeJob(file, 1),
    "frame": lambda file: FrameBytesJob(file, 1, DECODED),
    "inspect": InspectJob,
    "metadata": lambda file: MetadataJob(((file, "/"),)),
    "bulk value": lambda file: BulkValueJob(file, "00100010"),
    "survey": lambda file: SurveyJob((file,), ()),
    "positions": lambda file: FramePositionsJob(file, range(1, 2001)),
    "file": lambda file: FileLayoutJob(file, (Offer(DICOM, EXPLICIT),)),
    "all bulk data": AllBulkDataJob,
}
FOR_EVERY_FRAME = ("survey", "positions", "file", "all bulk data")


def saved(folder, data):
    (folder / "a").write_bytes(data)
    return SourceFile.of(folder / "a")


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("long"), many_frames(2000, implicit=True, undefined=True))


def run(job, allowance, cache=None):
    with closing(JobContext(cache or WorkerCache(Options()), None, allowance)) as context:
        context.require(job.cost(context))
        return job.run(context)


@pytest.mark.parametrize("name", JOBS)
def test_a_long_header_is_not_read_among_small_jobs_and_its_reading_can_be_stopped(long, name):
    with pytest.raises(OverAllowance):
        run(JOBS[name](long), FOR_SMALL)
    answers = iter([False] * 50)
    token = IS_CANCELLED.set(lambda: next(answers, True))
    try:
        with pytest.raises(JobCancelledError):
            run(JOBS[name](long), UNLIMITED)
    finally:
        IS_CANCELLED.reset(token)


def test_once_it_is_read_only_work_on_every_frame_is_heavy(long):
    cache = WorkerCache(Options())
    run(JOBS["picture"](long), UNLIMITED, cache)
    for name in list(JOBS)[2:]:
        if name in FOR_EVERY_FRAME:
            with pytest.raises(OverAllowance):
                run(JOBS[name](long), FOR_SMALL, cache)
        else:
            run(JOBS[name](long), FOR_SMALL, cache)
    with pytest.raises(OverAllowance):
        run(ItemRunJob(run(JOBS["metadata"](long), FOR_SMALL, cache)[0]), FOR_SMALL)


@pytest.mark.parametrize("name", sorted(JOBS.keys() - {"state", "positions"}))
def test_an_ordinary_file_stays_among_the_small_jobs(tmp_path, name):
    run(JOBS[name](saved(tmp_path, many_frames(20, undefined=True))), FOR_SMALL)


def test_a_heavy_job_asks_for_more_memory_before_it_takes_it(tmp_path):
    job = JOBS["metadata"](saved(tmp_path, many_frames(1, EncapsulatedDocument=bytes(12 << 20))))
    granted = []
    for _ in range(3):
        try:
            run(job, Allowance.for_heavy(max(granted, default=0)))
        except OverAllowance as over:
            granted.append(over.cost.nbytes)
    assert len(granted) == 2
    assert granted[-1] > (12 + 16) << 20  # the value, and its base64


def test_an_upload_whose_frames_share_a_scale_costs_them_all(tmp_path):
    nuclear = {"SOPClassUID": "1.2.840.10008.5.1.4.1.1.20", "PerFrameFunctionalGroupsSequence": []}
    with pytest.raises(OverAllowance):
        run(JOBS["picture"](saved(tmp_path, many_frames(1000, **nuclear))), FOR_SMALL)


def test_an_object_with_too_many_frames_is_in_no_volume_rather_than_cut_short(tmp_path):
    file = saved(tmp_path, many_frames(2, NumberOfFrames=65_537))
    ((slices, _),) = run_here(SurveyJob((file,), ()), Options())
    with pytest.raises(TooLargeError, match="65,536"):
        Grouping((file, one) for one in slices).longest()


@pytest.mark.parametrize("code", [errno.EMFILE, errno.ENFILE, errno.ENOMEM])
@pytest.mark.parametrize("name", ["index", "picture", "survey"])
def test_a_lack_of_descriptors_or_memory_is_no_fault_of_the_file(long, monkeypatch, code, name):
    def fail(*_):
        raise OSError(code, "none left")

    monkeypatch.setattr("builtins.open", fail)
    with pytest.raises(BusyError):
        run_here(JOBS[name](long), Options())
