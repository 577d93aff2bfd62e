"""The jobs that read nothing but headers."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from sinclair_engine.dicom.condition import Condition, condition_of, condition_of_syntax
from sinclair_engine.dicom.header import parsing
from sinclair_engine.dicom.identifying import may_identify
from sinclair_engine.dicom.index_entry import Entry, is_whole, read_entry, uids_before_the_damage
from sinclair_engine.dicom.json_model import header_to_json
from sinclair_engine.errors import BusyError, SinclairError, SourceChangedError, UnreadableError
from sinclair_engine.jobs.job import Job, Urgency
from sinclair_engine.jobs.origin import FetchedFrame, Origin, SourceFile
from sinclair_engine.runtime.exhaustion import raise_if_exhausted

if TYPE_CHECKING:
    from sinclair_engine.jobs.context import JobContext


@dataclass(frozen=True)
class MetadataJob(Job[bytes]):
    """The files' attributes as DICOM JSON, with commas between them."""

    files: tuple[tuple[SourceFile, str], ...]  # each with how its BulkDataURIs begin, if it has any
    urgency = Urgency.BULK

    def run(self, context: "JobContext") -> bytes:
        return b",".join(header_to_json(context.header(file), root) for file, root in self.files)


class Skipped(NamedTuple):
    reason: str
    lasting: bool = True  # whether the reason holds for as long as the file stays the same
    uids: tuple[str, ...] = ()  # the study, series and instance, if the damage lies after them


@dataclass(frozen=True)
class IndexJob(Job[list[Entry | Skipped | None]]):
    """Each file's entry, or why it is skipped; or None if it has changed or gone."""

    files: tuple[SourceFile, ...]
    keywords: tuple[str, ...]
    urgency = Urgency.BULK

    def run(self, context: "JobContext") -> list[Entry | Skipped | None]:
        return [self._entry(source, context) for source in self.files]

    def _entry(self, source: SourceFile, context: "JobContext") -> Entry | Skipped | None:
        try:
            with context.opened(source) as file:
                try:
                    return read_entry(file, self.keywords)
                except UnreadableError as error:
                    if isinstance(error.__cause__, OSError):
                        raise_if_exhausted(error.__cause__)
                        raise
                    return Skipped(str(error), uids=uids_before_the_damage(file))
        except SourceChangedError:
            return None
        except BusyError:
            raise
        except SinclairError as error:
            return Skipped(str(error), lasting=not isinstance(error.__cause__, OSError))
        finally:
            context.close()


class Inspection(NamedTuple):
    """What has to be known of an instance before it is given among others, or as a thumbnail."""

    condition: Condition
    syntax: str  # empty if only its metadata was read
    identifying: bool
    has_overlays: bool


@dataclass(frozen=True)
class InspectJob(Job[Inspection]):
    origin: Origin
    urgency = Urgency.BULK

    def run(self, context: "JobContext") -> Inspection:
        from sinclair_engine.display.overlay import GROUPS

        header = context.header(self.origin)
        if isinstance(self.origin, FetchedFrame):
            condition = condition_of_syntax(self.origin.syntax)
        else:
            with context.opened(self.origin) as file, parsing():
                condition = condition_of(header, file, is_whole(header, file))
        with parsing():
            has_overlays = any(tag >> 16 in GROUPS for tag in header.attributes.tags())
            identifying = may_identify(header.attributes)
        return Inspection(condition, header.syntax, identifying, has_overlays)
