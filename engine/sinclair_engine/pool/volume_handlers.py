"""What a worker does with the jobs that survey a volume and cut it."""

from sinclair_engine.dicom.header import parsing
from sinclair_engine.dicom.json_model import header_from_json
from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.errors import UnreadableError
from sinclair_engine.jobs import cost
from sinclair_engine.jobs.loader import Loader
from sinclair_engine.picture import pipeline
from sinclair_engine.pool.jobs import CutJob, Origin
from sinclair_engine.pool.messages import Deferred
from sinclair_engine.volume.picture import checked_plane
from sinclair_engine.volume.slices import Slice, read_slices


def slices_in(source: Origin | bytes, keywords: tuple[str, ...], loader: Loader) -> list[Slice]:
    try:
        header = header_from_json(source) if isinstance(source, bytes) else loader.header(source)
        with parsing():
            return read_slices(header.attributes, keywords)
    except UnreadableError as error:
        return [Slice(0, str(error))]


def cut(job: CutJob, loader: Loader, small_only: bool) -> Rendered | Deferred:
    volume, voxels = loader.volume(job.volume)
    plane = checked_plane(volume.stack, job.cut, job.request, loader.options)
    samples, planes = plane.shape[0] * plane.shape[1], len(plane.distances)
    foretold = cost.cutting(samples, planes, plane.aligned, job.request, plane.layout.size)
    if small_only and foretold.heavy:
        return Deferred(foretold)
    return pipeline.render_plane(volume, voxels, plane, job.cut, job.request, loader.options)
