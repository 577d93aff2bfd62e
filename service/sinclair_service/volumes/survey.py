"""Which volumes a study, a series or an instance holds, from the headers alone."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from cachetools import LRUCache

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.pool.pool import Pool
from sinclair_engine.volume.grouping import Grouping, guesses_in, no_volume, stack_of
from sinclair_engine.volume.members import Member
from sinclair_engine.volume.slices import Slice
from sinclair_engine.volume.stack import Stack
from sinclair_engine.volume.voxels import frames_of, middle_of
from sinclair_service.concurrency.cancellable_thread import in_thread
from sinclair_service.concurrency.fair_semaphore import FairSemaphore
from sinclair_service.concurrency.single_flight import SingleFlight
from sinclair_service.rendering.instance_kinds import check_frames
from sinclair_service.sources.interface import Address, FrameAddress, Listed, Source
from sinclair_service.sources.matching import matcher
from sinclair_service.sources.patients import conflict_warnings
from sinclair_service.volumes.headers import Headers

_MAX_KEPT_SLICES, _MAX_FETCHED = 40_000, 2000
_LONG_FROM, _MAX_LONG = 4096, 2  # frames; such a survey holds megabytes, and a thread for seconds


class Selection(NamedTuple):
    """The images that a request names."""

    within: Address
    frames: tuple[int, ...] = ()
    match: tuple[tuple[str, str], ...] = ()  # keywords, and what their values must match


@dataclass(eq=False)
class PlannedVolume:
    """A volume whose slices are known, but need not have been read."""

    members: list[Member[Address]]

    @cached_property
    def stack(self) -> Stack:
        return stack_of(self.members)

    @cached_property
    def places(self) -> tuple[FrameAddress, ...]:
        return tuple((member.source, member.slice.frame) for member in frames_of(self.members))

    @cached_property
    def guesses(self) -> Warnings:
        return guesses_in(self.members)

    @property
    def middle(self) -> FrameAddress:
        return self.places[middle_of(len(self.places))]


@dataclass
class Survey:
    listed: list[Listed]
    revision: object
    grouping: Grouping[Address]
    volumes: list[PlannedVolume]
    conflicts: Warnings

    def choose(self, reference: tuple[str, int] | None) -> tuple[PlannedVolume, Warnings]:
        """The volume that holds this instance and frame (0 for any), or else the longest."""
        if reference is None:
            self.grouping.longest()
            first = self.volumes[0]
            return first, self.conflicts + self.grouping.warnings() + first.guesses
        instance, frame = reference
        for volume in self.volumes:
            if any(at.instance == instance and frame in (0, n) for at, n in volume.places):
                return volume, self.conflicts + volume.guesses
        for address, left_out, reason in self.grouping.left_out:
            any_frame = not frame or not left_out.frame
            if address.instance == instance and (any_frame or frame == left_out.frame):
                raise no_volume(reason)
        raise InvalidRequestError("volumeinputreference names no image of this resource")


class Surveyor:
    def __init__(self, source: Source, pool: Pool) -> None:
        self._source, self._headers = source, Headers(source, pool)
        self._kept: LRUCache[Selection, Survey] = LRUCache(_MAX_KEPT_SLICES, _weight)
        self._single_flight: SingleFlight[Survey] = SingleFlight()
        self._long_surveys = FairSemaphore(_MAX_LONG, per_reader=1)

    def forget(self, selection: Selection) -> None:
        self._kept.pop(selection, None)

    async def survey(self, selection: Selection) -> Survey:
        revision = self._source.catalogue.revision(selection.within)
        if (kept := self._kept.get(selection)) and kept.revision == revision:
            return kept
        return await self._single_flight.share(selection, lambda: self._renew(selection))

    async def _renew(self, selection: Selection) -> Survey:
        revision = self._source.catalogue.revision(selection.within)
        listed = await self._list(selection)
        if (survey := self._kept.get(selection)) and survey.listed == listed:
            survey.revision = revision
            return survey
        is_long = sum(entry.frames for entry in listed) >= _LONG_FROM
        async with self._long_surveys.held() if is_long else nullcontext():
            grouping = await self._group(selection, listed)
            volumes = await in_thread(partial(_planned, grouping))
        survey = Survey(listed, revision, grouping, volumes, conflict_warnings(listed))
        self._kept[selection] = survey
        return survey

    async def _list(self, selection: Selection) -> list[Listed]:
        if not selection.within.instance:
            return await self._source.catalogue.instances(selection.within)
        located = await self._source.store.locate(selection.within, 1)
        count = await self._source.catalogue.frames(selection.within)
        check_frames(selection.frames, count)
        return [Listed(selection.within, {"NumberOfFrames": str(count)}, located.version)]

    async def _group(self, selection: Selection, listed: list[Listed]) -> Grouping[Address]:
        keywords = tuple(keyword for keyword, _ in selection.match)
        frames = frozenset(selection.frames)
        tests = [matcher(keyword, wanted, fuzzy=False) for keyword, wanted in selection.match]

        async def group(models: dict[str, bytes]) -> Grouping[Address]:
            found = await self._headers.slices(listed, models, keywords)
            wanted = (pair for pair in found if _is_wanted(pair[1], frames, tests))
            return await in_thread(partial(Grouping, wanted))

        models = await self._headers.models(selection.within, listed)
        grouping = await group(models)
        # A PACS withholds private values of unknown VR, which may hold b-values and directions.
        unsure = {member.source.series for member in grouping.undecided if member.slice.image.is_mr}
        again = {entry.address.instance for entry in listed if entry.address.series in unsure}
        if 0 < len(again & models.keys()) <= _MAX_FETCHED:
            return await group({uid: model for uid, model in models.items() if uid not in again})
        return grouping


def _planned(grouping: Grouping[Address]) -> list[PlannedVolume]:
    volumes = list(map(PlannedVolume, grouping.volumes))
    for volume in volumes:
        if len(volume.members) >= _LONG_FROM:  # the event loop would take too long over these
            _ = volume.stack.gaps, volume.places, volume.guesses
    return volumes


def _is_wanted(found: Slice, frames: frozenset[int], tests: list[Callable[[str], bool]]) -> bool:
    among = not (frames and found.frame) or found.frame in frames
    return among and all(test(value) for test, value in zip(tests, found.values, strict=False))


def _weight(survey: Survey) -> int:
    slices = sum(len(volume.members) for volume in survey.volumes) + len(survey.listed)
    slices += len(survey.grouping.left_out)
    return min(slices + 100, _MAX_KEPT_SLICES)
