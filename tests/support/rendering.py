"""The whole pipeline in the test's own process, with the parameters spelled as over HTTP."""

import json
import tempfile
from pathlib import Path

from sinclair_engine.jobs.context import run_here
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.measure.jobs import InfoJob, ValuesJob
from sinclair_engine.measure.shapes import Shape
from sinclair_engine.options import Options
from sinclair_engine.picture.jobs import RenderJob
from sinclair_engine.presentation.jobs import PresentedRenderJob
from sinclair_service.web.parameters import build_request
from tests.support.files import decode, save, to_bytes


def rendered(source, frame=1, options=None, media_type="image/png", state=None, **query):
    """`source` is a path, a data set or a file's bytes. `state` is a presentation state."""
    if not isinstance(source, Path):
        with tempfile.NamedTemporaryFile() as file:
            file.write(source if isinstance(source, bytes) else to_bytes(source))
            file.flush()
            return rendered(Path(file.name), frame, options, media_type, state, **query)
    request = build_request({k: str(v) for k, v in query.items()}, media_type, "h2")
    with tempfile.TemporaryDirectory() as folder:
        job = RenderJob(SourceFile.of(source), frame, request)
        if state:
            file = SourceFile.of(save(state, Path(folder, "state")))
            job = PresentedRenderJob(job.origin, frame, request, state=file)
        return run_here(job, options or Options())


def _inspected(kind, dataset, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        job = kind(SourceFile.of(save(dataset, Path(folder, "a"))), *arguments)
        return json.loads(json.dumps(run_here(job, Options()), allow_nan=False))


def info(dataset, frame=1):
    return _inspected(InfoJob, dataset, frame)


def values(dataset, *shape, frame=1):
    return _inspected(ValuesJob, dataset, frame, Shape(*shape))[0]


def shown(source, frame=1, **query):
    return decode(rendered(source, frame, **query).body)
