"""The frames that a presentation state refers to, in the order of PS3.18 8.3.5.1."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from cachetools import LRUCache

from sinclair_engine.dicom.frame_order import FramePosition
from sinclair_engine.errors import NotFoundError, TooLargeError
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.pool.pool import Pool
from sinclair_engine.presentation.jobs import FramePositionsJob, SummaryJob
from sinclair_engine.presentation.state import MAX_FRAMES, Reference, Summary
from sinclair_service.concurrency.single_flight import SingleFlight
from sinclair_service.sources.interface import Address, FrameAddress, Listed, Source
from sinclair_service.sources.reading_order import depths_of, numbers_of


class Presented(NamedTuple):
    summary: Summary
    places: list[FrameAddress]

    def place(self, number: int) -> FrameAddress:
        if not 1 <= number <= len(self.places):
            raise NotFoundError(
                f"there is no such frame: the state's run from 1 to {len(self.places)}"
            )
        return self.places[number - 1]


class PresentedFrames:
    def __init__(self, source: Source, pool: Pool) -> None:
        self._source, self._pool = source, pool
        self._kept: LRUCache[object, Presented] = LRUCache(
            2 * MAX_FRAMES, lambda own: len(own.places) + 20
        )
        self._single_flight: SingleFlight[Presented] = SingleFlight()

    async def summary(self, state: Address) -> Summary:
        """A `NoPixelsError` if the object is no state."""
        located = await self._source.store.file(state)
        assert isinstance(located.origin, SourceFile)
        summary: Summary = await self._pool.run(SummaryJob(located.origin))
        return summary

    async def of(self, state: Address) -> Presented:
        """Its images are sought in its own study, so whoever may see the state may see them."""
        key = state, (await self._source.store.file(state)).version, self._source.catalogue.revision
        if (presented := self._kept.get(key)) is None:
            presented = self._kept[key] = await self._single_flight.share(
                key, lambda: self._find(state)
            )
        return presented

    async def _find(self, state: Address) -> Presented:
        summary, listed = await self.summary(state), dict[Address, Listed]()
        for series in dict.fromkeys(own.series for own in summary.references):
            with suppress(NotFoundError):
                listed |= {
                    own.address: own
                    for own in await self._source.catalogue.instances(Address(state.study, series))
                }
        wanted = [(Address(state.study, *own[:2]), own) for own in summary.references]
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
        count = listed.frames if sure else await self._source.catalogue.frames(address)
        if not all(1 <= number <= count for number in reference.frames):
            raise NotFoundError(
                "a frame that the presentation state refers to is missing from its image"
            )
        if not reference.frames and count > MAX_FRAMES:
            raise _too_many()
        position, cosines = (
            numbers_of(values, f"Image{own}Patient") for own in ("Position", "Orientation")
        )
        places = [FramePosition([], position, cosines)]
        if count > 1:
            located = await self._source.store.locate(address, 1)
            places = await self._pool.run(FramePositionsJob(located.origin))
        numbers = reference.frames or range(1, max(count, 1) + 1)
        return {
            (address, n): places[n - 1] if n <= len(places) else FramePosition([], None, None)
            for n in numbers
        }


def _in_order(found: Mapping[FrameAddress, FramePosition]) -> list[FrameAddress]:
    """By dimension index, then by position, and then as they are referred to."""
    places = list(found.values())
    indexed = all(own.dimensions for own in places)
    depths = depths_of([(own.position or [], own.cosines or []) for own in places])
    keys = [(own.dimensions * indexed, depths[n] if depths else 0) for n, own in enumerate(places)]
    return [place for _, place in sorted(zip(keys, found, strict=True), key=lambda pair: pair[0])]


def _too_many() -> TooLargeError:
    return TooLargeError(f"the presentation state refers to more than {MAX_FRAMES} frames")
