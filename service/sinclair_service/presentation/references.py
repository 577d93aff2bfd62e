"""The frames that a presentation state refers to, in the order of PS3.18 8.3.5.1."""

import math
from collections.abc import Mapping, Sized
from contextlib import suppress
from typing import NamedTuple

from sinclair_engine.dicom.image_plane import FramePosition
from sinclair_engine.errors import NotFoundError, TooLargeError
from sinclair_engine.pool.pool import Pool
from sinclair_engine.presentation.jobs import FramePositionsJob, SummaryJob
from sinclair_engine.presentation.state import MAX_FRAMES, Reference, Summary
from sinclair_service.concurrency.expiring_cache import ExpiringCache
from sinclair_service.sources.interface import Address, FrameAddress, Listed, Source
from sinclair_service.sources.reading_order import depths_of, numbers_of

_MAX_KEPT = 2 * MAX_FRAMES  # frames, in each cache


class Presented(NamedTuple):
    summary: Summary
    places: list[FrameAddress]

    def place(self, number: int) -> FrameAddress:
        if not 1 <= number <= len(self.places):
            raise NotFoundError(
                f"there is no such frame: the state's run from 1 to {len(self.places)}"
            )
        return self.places[number - 1]


class References:
    """What the engine has read is kept by the file's version, so a hit waits for no worker."""

    def __init__(self, source: Source, pool: Pool) -> None:
        self._catalogue, self._store, self._pool = source.catalogue, source.store, pool
        self._summaries = ExpiringCache[Summary](_MAX_KEPT, math.inf, _frames_named)
        self._positions = ExpiringCache[dict[int, FramePosition]](_MAX_KEPT, math.inf, _weight)
        self._presented = ExpiringCache[Presented](_MAX_KEPT, math.inf, lambda p: _weight(p.places))

    async def summary(self, state: Address) -> Summary:
        """A `NoPixelsError` if the object is no state."""
        located = await self._store.file(state)
        return await self._summaries.get(
            (state, located.version), lambda: self._pool.run(SummaryJob(located.file))
        )

    async def of(self, state: Address) -> Presented:
        """Its images are sought in the state's study, so whoever may see it may see them."""
        version = (await self._store.file(state)).version
        key = state, version, self._catalogue.revision(Address(state.study))
        return await self._presented.get(key, lambda: self._find(state))

    async def _find(self, state: Address) -> Presented:
        summary, listed = await self.summary(state), dict[Address, Listed]()
        for series in dict.fromkeys(reference.series for reference in summary.references):
            with suppress(NotFoundError):
                entries = await self._catalogue.instances(Address(state.study, series))
                listed |= {entry.address: entry for entry in entries}
        wanted = [(Address(state.study, *named[:2]), named) for named in summary.references]
        if missing := sum(address not in listed for address, _ in wanted):
            raise NotFoundError(
                "an image of the presentation state is missing: "
                f"its study lacks {missing} of the {len(wanted)} that it refers to"
            )
        found: dict[FrameAddress, FramePosition] = {}
        for address, reference in wanted:
            found |= await self._frames(listed[address], reference)
            if len(found) > MAX_FRAMES:
                raise _too_many()
        return Presented(summary, _in_order(found))

    async def _frames(
        self, listed: Listed, reference: Reference
    ) -> dict[FrameAddress, FramePosition]:
        # A PACS need not list the number of frames.
        address, values = listed.address, listed.values
        sure = listed.version or "NumberOfFrames" in values or values.get("ImagePositionPatient")
        count = listed.frames if sure else await self._catalogue.frames(address)
        if not all(1 <= number <= count for number in reference.frames):
            raise NotFoundError(
                "a frame that the presentation state refers to is missing from its image"
            )
        if not reference.frames and count > MAX_FRAMES:
            raise _too_many()
        position, cosines = (
            numbers_of(values, f"Image{what}Patient") for what in ("Position", "Orientation")
        )
        numbers = reference.frames or range(1, max(count, 1) + 1)
        places = {1: FramePosition([], position, cosines)}
        if count > 1:
            located = await self._store.locate(address, 1)
            places = await self._positions.get(
                (address, located.version, numbers),
                lambda: self._pool.run(FramePositionsJob(located.origin, numbers)),
            )
        return {(address, n): places.get(n) or FramePosition([], None, None) for n in numbers}


def _in_order(found: Mapping[FrameAddress, FramePosition]) -> list[FrameAddress]:
    """By dimension index, then by position, and then as they are referred to."""
    places = list(found.values())
    indexed = all(place.dimensions for place in places)
    depths = depths_of([(place.position or [], place.cosines or []) for place in places])
    keys = [
        (place.dimensions if indexed else [], depths[n] if depths else 0)
        for n, place in enumerate(places)
    ]
    return [place for _, place in sorted(zip(keys, found, strict=True), key=lambda pair: pair[0])]


def _too_many() -> TooLargeError:
    return TooLargeError(f"the presentation state refers to more than {MAX_FRAMES} frames")


def _weight(frames: Sized) -> int:
    return min(len(frames) + 20, _MAX_KEPT)


def _frames_named(summary: Summary) -> int:
    return _weight([frame for named in summary.references for frame in named.frames or [0]])
