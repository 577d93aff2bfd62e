import io
from contextlib import closing, suppress

import numpy as np
import pytest

from sinclair_engine.errors import NotFoundError, SourceChangedError
from sinclair_engine.jobs.loader import Loader, Visit
from sinclair_engine.options import Options
from sinclair_engine.pool.job_handlers import perform
from sinclair_engine.pool.jobs import (
    FileLayoutJob,
    FrameBytesJob,
    IndexJob,
    RenderJob,
    SourceFile,
    file_version,
)
from sinclair_engine.request import RenderRequest
from sinclair_engine.retrieve.offers import DECODED, DICOM, Offer
from tests.support.files import image, save


@pytest.fixture
def source(tmp_path):
    path = save(image(np.zeros((20, 256, 256), "u2"), frames=True), tmp_path / "a")
    return SourceFile(str(path), file_version(path.stat()))


def test_an_upload_is_not_kept(source):
    loader, upload = Loader(Options(), 1 << 20), source._replace(keep=False)
    with closing(Visit()) as visit:
        loader.frame(upload, loader.instance(upload), 0, visit)
    assert loader.nbytes == 0


@pytest.mark.parametrize("left_open", [False, True])
def test_a_header_is_never_paired_with_another_files_pixels(source, tmp_path, left_open):
    loader, visit = Loader(Options(), 1 << 20), Visit()
    instance = loader.instance(source, visit=visit if left_open else None)
    save(image(np.ones((400, 400), "u2")), tmp_path / "a")
    with closing(visit), pytest.raises(SourceChangedError):
        loader.frame(source, instance, 0, visit)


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
        perform(job_on(source), Loader(Options()))
    assert [file.closed for file in files if file.name == source.path] == [True]


def test_a_file_that_goes_while_it_is_indexed_is_not_called_unreadable(source):
    gone, changed = source._replace(path=f"{source.path}.gone"), source._replace(version="0")
    assert perform(IndexJob((gone, changed), ()), Loader(Options())) == [None, None]
