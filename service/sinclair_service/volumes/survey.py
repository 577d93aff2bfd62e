"""Which volumes a study, a series or an instance holds, from the headers alone."""

import asyncio
import json
from collections.abc import Callable
from contextlib import aclosing
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from cachetools import LRUCache

from sinclair_engine.errors import InvalidRequestError, NotFoundError
from sinclair_engine.pool.jobs import Origin, SlicesJob
from sinclair_engine.pool.pool import Pool
from sinclair_engine.pool.queues import Urgency
from sinclair_engine.volume.grouping import Grouping, Member, no_volume, stack_of
from sinclair_engine.volume.slices import Slice
from sinclair_engine.volume.stack import Stack
from sinclair_engine.volume.voxels import middle_of
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.concurrency.single_flight import SingleFlight
from sinclair_service.sources.dicom_json import text
from sinclair_service.sources.interface import Address, Listed, Place, Source
from sinclair_service.sources.matching import matcher
from sinclair_service.sources.patients import conflict_warnings

_BATCH, _MAX_KEPT_SLICES = 16, 40_000


class Target(NamedTuple):
    """The images that a request names."""

    within: Address
    frames: tuple[int, ...] = ()
    match: tuple[tuple[str, str], ...] = ()  # keywords, and what their values must match


@dataclass(eq=False)
class Planned:
    """A volume whose slices are known, but need not have been read."""

    members: list[Member[Address]]

    @cached_property
    def stack(self) -> Stack:
        return stack_of(self.members)

    @cached_property
    def places(self) -> tuple[Place, ...]:
        return tuple((own.source, own.slice.frame) for own in self.members)

    @property
    def middle(self) -> Place:
        return self.places[middle_of(len(self.members))]


@dataclass
class Survey:
    listed: list[Listed]
    revision: object
    grouping: Grouping[Address]
    volumes: list[Planned]
    conflicts: tuple[str, ...]

    def choose(self, reference: tuple[str, int] | None) -> tuple[Planned, tuple[str, ...]]:
        """The volume that holds this instance and frame (0 for any), or else the longest."""
        if reference is None:
            self.grouping.longest()
            return self.volumes[0], self.conflicts + self.grouping.warnings()
        instance, frame = reference
        for volume in self.volumes:
            if any(own.instance == instance and frame in (0, n) for own, n in volume.places):
                return volume, self.conflicts
        for own, left_out, reason in self.grouping.left_out:
            if own.instance == instance and 0 in (frame, left_out.frame, frame - left_out.frame):
                raise no_volume(reason)
        raise InvalidRequestError("volumeinputreference names no image of this resource")


class Surveyor:
    def __init__(self, source: Source, pool: Pool) -> None:
        self._source, self._pool = source, pool
        self._kept: LRUCache[Target, Survey] = LRUCache(_MAX_KEPT_SLICES, _weight)
        self._single_flight: SingleFlight[Survey] = SingleFlight()

    def forget(self, target: Target) -> None:
        self._kept.pop(target, None)

    async def survey(self, target: Target) -> Survey:
        if (kept := self._kept.get(target)) and kept.revision == self._source.revision:
            return kept
        return await self._single_flight.share(target, lambda: self._renew(target))

    async def _renew(self, target: Target) -> Survey:
        revision, listed = self._source.revision, await self._list(target)
        if (survey := self._kept.get(target)) and survey.listed == listed:
            survey.revision = revision
            return survey
        tests = [matcher(keyword, wanted, fuzzy=False) for keyword, wanted in target.match]
        slices = [
            (own.address, one)
            for own, found in zip(listed, await self._read(target, listed), strict=True)
            for one in found
            if _is_wanted(one, target.frames, tests)
        ]
        grouping = await asyncio.to_thread(Grouping, slices)
        volumes = list(map(Planned, grouping.volumes))
        survey = Survey(listed, revision, grouping, volumes, conflict_warnings(listed))
        self._kept[target] = survey
        return survey

    async def _list(self, target: Target) -> list[Listed]:
        if not target.within.instance:
            return await self._source.instances(target.within)
        located, count = (
            await self._source.locate(target.within, 1),
            await self._source.frames(target.within),
        )
        if not all(1 <= number <= count for number in target.frames):
            raise NotFoundError(f"there is no such frame: they run from 1 to {count}")
        return [Listed(target.within, {"NumberOfFrames": str(count)}, located.version)]

    async def _read(self, target: Target, listed: list[Listed]) -> list[list[Slice]]:
        """An upstream's single frames are read from its metadata, so that none is fetched.

        That may lack an enhanced object's functional groups, so those come as a picture's would.
        """
        models = {} if all(own.version for own in listed) else await self._metadata(target.within)

        async def read(batch: list[Listed]) -> Any:
            leases: list[object] = []
            headers: list[Origin | bytes] = []
            for own in batch:
                if not (model := own.frames == 1 and models.get(own.address.instance)):
                    leases.append(located := await self._source.locate(own.address, 1))
                headers.append(model or located.origin)
            job = SlicesJob(tuple(headers), tuple(keyword for keyword, _ in target.match))
            return await self._pool.run(job, Urgency.BULK)

        batches = [listed[at : at + _BATCH] for at in range(0, len(listed), _BATCH)]
        async with aclosing(ordered_map(batches, read, 2 * self._pool.size)) as found:
            return list(chain(*[own async for own in found]))

    async def _metadata(self, within: Address) -> dict[str, bytes]:
        models = {}
        async with aclosing(self._source.metadata(within)) as pieces:
            async for piece in pieces:
                for model in json.loads(b"[%b]" % piece):
                    if text(model, "NumberOfFrames") in ("", "1"):
                        models[text(model, "SOPInstanceUID")] = json.dumps(model).encode()
                await asyncio.sleep(0)
        return models


def _is_wanted(own: Slice, frames: tuple[int, ...], tests: list[Callable[[str], bool]]) -> bool:
    among = not (frames and own.frame) or own.frame in frames
    return among and all(test(value) for test, value in zip(tests, own.values, strict=False))


def _weight(survey: Survey) -> int:
    slices = sum(len(own.members) for own in survey.volumes) + len(survey.listed)
    return min(slices + 100, _MAX_KEPT_SLICES)
