"""The jobs that read nothing but headers."""

from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

from sinclair_engine.dicom.condition import Condition, condition_of, condition_of_syntax
from sinclair_engine.dicom.header import Header, parsing
from sinclair_engine.dicom.identifying import may_identify
from sinclair_engine.dicom.index_entry import Entry, is_whole, read_entry, uids_before_the_damage
from sinclair_engine.dicom.json_writer import ItemRun, can_be_written, json_pieces
from sinclair_engine.errors import BusyError, SinclairError, SourceChangedError, UnreadableError
from sinclair_engine.jobs import cost
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.job import Job, Urgency
from sinclair_engine.jobs.origin import FetchedFrame, Origin, SourceFile
from sinclair_engine.runtime.exhaustion import raise_if_exhausted

if TYPE_CHECKING:
    from sinclair_engine.jobs.context import JobContext


@dataclass(frozen=True)
class MetadataJob(Job[list[bytes | ItemRun]]):
    """The files' attributes as DICOM JSON, in pieces that have commas between them.

    The items of a long sequence are left to `ItemRunJob`s, so that no job or reply grows with them.
    """

    files: tuple[tuple[SourceFile, str], ...]  # each with how its BulkDataURIs begin, if it has any
    urgency = Urgency.BULK

    def headers(self, context: "JobContext") -> list[Header]:
        lean = ((file, context.header(file)) for file, _ in self.files)
        return [
            one if can_be_written(one) else context.header(file, lean=False) for file, one in lean
        ]

    def cost(self, context: "JobContext") -> Cost:
        headers = context.once(self.headers)
        return reduce(
            Cost.plus, (cost.parsing_all(h, but_for_long_sequences=True) for h in headers)
        )

    def run(self, context: "JobContext") -> list[bytes | ItemRun]:
        pairs = zip(context.once(self.headers), self.files, strict=True)
        pieces = [piece for header, (_, root) in pairs for piece in json_pieces(header, root)]
        texts = [piece for piece in pieces if isinstance(piece, bytes)]
        return [b",".join(texts)] if len(texts) == len(pieces) else pieces


@dataclass(frozen=True)
class ItemRunJob(Job[bytes]):
    items: ItemRun
    urgency = Urgency.BULK

    def cost(self, context: "JobContext") -> Cost:
        return cost.parsing(sum(block.length for block in self.items.blocks))

    def run(self, context: "JobContext") -> bytes:
        return self.items.to_json()


class Skipped(NamedTuple):
    reason: str
    lasting: bool = True  # whether the reason holds for as long as the file stays the same
    uids: tuple[str, ...] = ()  # the study, series and instance, if the damage lies after them


@dataclass(frozen=True)
class IndexJob(Job[list[Entry | Skipped | None]]):
    """Each file's entry, or why it is skipped; or None if it has changed or gone.

    It only reads headers, so the context's meter knows all its cost.
    """

    files: tuple[SourceFile, ...]
    keywords: tuple[str, ...]
    urgency = Urgency.BULK

    def run(self, context: "JobContext") -> list[Entry | Skipped | None]:
        return [self._entry(source, context) for source in self.files]

    def _entry(self, source: SourceFile, context: "JobContext") -> Entry | Skipped | None:
        try:
            with context.opened(source) as file:
                try:
                    return read_entry(file, self.keywords, context.meter)
                except UnreadableError as error:
                    if isinstance(error.__cause__, OSError):
                        raise_if_exhausted(error.__cause__)
                        raise
                    return Skipped(str(error), uids=uids_before_the_damage(file, context.meter))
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

    def header(self, context: "JobContext") -> Header:
        return context.header(self.origin)

    def cost(self, context: "JobContext") -> Cost:
        """A state's annotations may name the patient."""
        annotations = context.once(self.header).attributes.length_of("GraphicAnnotationSequence")
        return cost.parsing(annotations)

    def run(self, context: "JobContext") -> Inspection:
        from sinclair_engine.display.overlay import GROUPS

        header = context.once(self.header)
        if isinstance(self.origin, FetchedFrame):
            condition = condition_of_syntax(self.origin.syntax)
        else:
            with context.opened(self.origin) as file, parsing():
                condition = condition_of(header, file, is_whole(header, file))
        with parsing():
            has_overlays = any(tag >> 16 in GROUPS for tag in header.attributes.tags())
            identifying = may_identify(header.attributes)
        return Inspection(condition, header.syntax, identifying, has_overlays)
