"""The whole pipeline in the test's own process, with the parameters spelled as over HTTP."""

import json
import tempfile
from pathlib import Path

from sinclair_engine.jobs.loader import Loader
from sinclair_engine.measure.shapes import Shape
from sinclair_engine.options import Options
from sinclair_engine.pool.job_handlers import perform
from sinclair_engine.pool.jobs import InfoJob, RenderJob, SourceFile, ValuesJob, file_version
from sinclair_service.web.parameters import build_request
from tests.support.files import decode, save, to_bytes


def source_file(path):
    return SourceFile(str(path), file_version(path.stat()))


def rendered(
    source, frame=1, options=None, loader=None, media_type="image/png", state=None, **query
):
    """`source` is a path, a data set or a file's bytes. `state` is a presentation state."""
    if not isinstance(source, Path):
        with tempfile.NamedTemporaryFile() as file:
            file.write(source if isinstance(source, bytes) else to_bytes(source))
            file.flush()
            return rendered(Path(file.name), frame, options, loader, media_type, state, **query)
    request = build_request({k: str(v) for k, v in query.items()}, media_type, "h2")
    with tempfile.TemporaryDirectory() as folder:
        file = state and source_file(save(state, Path(folder, "state")))
        job = RenderJob(source_file(source), frame, request, state=file)
        return perform(job, loader or Loader(options or Options()))


def _inspected(kind, dataset, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        job = kind(source_file(save(dataset, Path(folder, "a"))), *arguments)
        return json.loads(json.dumps(perform(job, Loader(Options())), allow_nan=False))


def info(dataset, frame=1):
    return _inspected(InfoJob, dataset, frame)


def values(dataset, *shape, frame=1):
    return _inspected(ValuesJob, dataset, frame, Shape(*shape))[0]


def shown(source, frame=1, **query):
    return decode(rendered(source, frame, **query).body)
