import io
from contextlib import closing, suppress

import numpy as np
import pytest

from sinclair_engine.errors import NotFoundError, SourceChangedError
from sinclair_engine.jobs.context import JobContext, run_here
from sinclair_engine.jobs.frame_memory import SLOT_SPAN, FrameMemory, Slot
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.jobs.worker_cache import WorkerCache
from sinclair_engine.metadata.jobs import IndexJob
from sinclair_engine.options import Options
from sinclair_engine.picture.jobs import RenderJob
from sinclair_engine.request import RenderRequest
from sinclair_engine.retrieve.jobs import FileLayoutJob, FrameBytesJob
from sinclair_engine.retrieve.offers import DECODED, DICOM, Offer
from tests.support.files import image, save


@pytest.fixture
def source(tmp_path):
    path = save(image(np.zeros((20, 256, 256), "u2"), frames=True), tmp_path / "a")
    return SourceFile.of(path)


def test_an_upload_is_not_kept(source):
    cache = WorkerCache(Options(), 1 << 20)
    with closing(JobContext(cache)) as context:
        context.frame(source._replace(keep=False), 0)
    assert cache.nbytes == 0


@pytest.mark.parametrize("left_open", [False, True])
def test_a_header_is_never_paired_with_another_files_pixels(source, tmp_path, left_open):
    context = JobContext(WorkerCache(Options(), 1 << 20))
    context.instance(source)
    if not left_open:
        context.close()
    save(image(np.ones((400, 400), "u2")), tmp_path / "a")
    with closing(context), pytest.raises(SourceChangedError):
        context.frame(source, 0)


def test_a_job_stores_and_reads_several_frames(tmp_path):
    pixels = np.arange(3 * 16, dtype="u1").reshape(3, 4, 4)
    source = SourceFile.of(save(image(pixels, frames=True), tmp_path / "cine"))
    slots = {(source, n + 1): Slot(n, n * SLOT_SPAN) for n in (0, 2)}
    with closing(FrameMemory()) as memory:
        with closing(JobContext(WorkerCache(Options(), 0, memory), slots)) as writer:
            for index in range(3):
                writer.frame(source, index)
        written = writer.store_frames()
        (tmp_path / "cine").unlink()
        filled = {key: slot._replace(nbytes=written[slot]) for key, slot in slots.items()}
        reader = JobContext(WorkerCache(Options(), 0, memory), filled)
        assert np.array_equal([reader.frame(source, n).pixels for n in (0, 2)], pixels[::2])


@pytest.mark.parametrize(
    "job_on",
    [
        lambda source: RenderJob(source, 1, RenderRequest()),
        lambda source: RenderJob(source, 21, RenderRequest()),
        lambda source: FrameBytesJob(source, 1, DECODED),
        lambda source: FileLayoutJob(source, (Offer(DICOM, "*"),)),
    ],
    ids=["picture", "no such frame", "frame", "file"],
)
def test_a_first_touch_opens_its_file_once_and_closes_it(source, monkeypatch, job_on):
    files = []

    def opening(*arguments):
        files.append(io.open(*arguments))  # noqa: UP020, SIM115
        return files[-1]

    monkeypatch.setattr("builtins.open", opening)
    with suppress(NotFoundError):
        run_here(job_on(source), Options())
    assert [file.closed for file in files if file.name == source.path] == [True]


def test_a_file_that_goes_while_it_is_indexed_is_not_called_unreadable(source):
    gone, changed = source._replace(path=f"{source.path}.gone"), source._replace(version="0")
    assert run_here(IndexJob((gone, changed), ()), Options()) == [None, None]
