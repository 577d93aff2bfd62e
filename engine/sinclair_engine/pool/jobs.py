"""What crosses between processes: small jobs in, encoded bytes out."""

import os
from typing import NamedTuple

from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.jobs.frame_memory import Slot
from sinclair_engine.measure.shapes import Shape
from sinclair_engine.request import RenderRequest, SharedScale
from sinclair_engine.retrieve.offers import Preferences
from sinclair_engine.volume.camera import Cut
from sinclair_engine.volume.voxels import Loading


class SourceFile(NamedTuple):
    """One version of one file. The engine refuses to read any other version."""

    path: str
    version: str
    keep: bool = True  # whether what is read from it may stay in the frame cache
    instance: str = ""  # the SOP Instance UID that it must have, if that is in doubt


class FetchedFrame(NamedTuple):
    """A frame as DICOMweb gives it: the instance's JSON or its file's start, and its own bytes."""

    metadata: SourceFile
    pixels: SourceFile
    syntax: str


Origin = SourceFile | FetchedFrame


class RenderJob(NamedTuple):
    origin: Origin
    frame: int
    request: RenderRequest
    keep: bool = True  # false for a frame that is passed once, and should push no other out
    scale: SharedScale = "alone"
    state: SourceFile | None = None  # a presentation state to apply


class InfoJob(NamedTuple):
    origin: Origin
    frame: int
    scale: SharedScale = "alone"
    state: SourceFile | None = None


class ValuesJob(NamedTuple):
    origin: Origin
    frame: int
    shape: Shape


class RangeJob(NamedTuple):
    """Asks what a frame adds to a shared `Scale`."""

    origin: Origin
    frame: int


class DecodeJob(NamedTuple):
    """Only puts a frame into the store, and gives its size; or 0 if it is as quickly read again."""

    origin: Origin
    frame: int


class LoadSliceJob(NamedTuple):
    """Writes a frame into a volume, and gives its `Loaded`."""

    origin: Origin
    frame: int
    volume: Slot
    index_in_volume: int
    loading: Loading


class CutJob(NamedTuple):
    volume: Slot
    cut: Cut
    request: RenderRequest


class SurveyJob(NamedTuple):
    """Asks for each instance's `Slice`s, from its file or from its DICOM JSON."""

    headers: tuple[Origin | bytes, ...]
    keywords: tuple[str, ...]


class StateJob(NamedTuple):
    """Asks for a presentation state's `Summary`."""

    file: SourceFile


class FramePositionsJob(NamedTuple):
    origin: Origin


class MetadataJob(NamedTuple):
    """Asks for the files' attributes as DICOM JSON, with commas between them."""

    files: tuple[tuple[SourceFile, str], ...]  # each with how its BulkDataURIs begin, if it has any


class FileLayoutJob(NamedTuple):
    """Asks for the `FileLayout` by which to send a file."""

    file: SourceFile
    preferences: Preferences
    anew: bool = False  # whether to write the header anew even if the file could go as it is


class FrameBytesJob(NamedTuple):
    """Asks for a frame as `Retrieved`."""

    origin: Origin
    frame: int
    preferences: Preferences
    described_as: PixelFormat | None = None  # by a header that has been sent, which it must fit


class BulkJob(NamedTuple):
    origin: Origin
    path: str


class BulkValuesJob(NamedTuple):
    origin: Origin


class InspectJob(NamedTuple):
    """Asks for an `Inspection`."""

    origin: Origin


class PlaceholderJob(NamedTuple):
    """Asks for a picture of the size that the frame's would have, with nothing of the frame."""

    origin: Origin
    frame: int
    request: RenderRequest
    state: SourceFile | None = None


class IndexJob(NamedTuple):
    """Asks for each file's `Entry`, or why it is `Skipped`; or None if it has changed or gone."""

    files: tuple[SourceFile, ...]
    keywords: tuple[str, ...]


class Skipped(NamedTuple):
    reason: str
    lasting: bool = True  # whether the reason holds for as long as the file stays the same
    uids: tuple[str, ...] = ()  # the study, series and instance, if the damage lies after them


FrameJob = RenderJob | InfoJob | ValuesJob | RangeJob | DecodeJob | LoadSliceJob
RetrievalJob = FileLayoutJob | FrameBytesJob | BulkJob | BulkValuesJob | InspectJob | PlaceholderJob
Job = (
    FrameJob
    | RetrievalJob
    | CutJob
    | SurveyJob
    | StateJob
    | FramePositionsJob
    | MetadataJob
    | IndexJob
)


def file_version(status: os.stat_result) -> str:
    """The change time is there because copying tools restore the modification time."""
    return f"{status.st_size}_{status.st_mtime_ns}_{status.st_ctime_ns}"


def keeps(job: FrameJob) -> bool:
    """Whether the job's frame belongs in the store once it is decoded."""
    file = job.origin.pixels if isinstance(job.origin, FetchedFrame) else job.origin
    return file.keep and (
        job.keep if isinstance(job, RenderJob) else not isinstance(job, LoadSliceJob)
    )
