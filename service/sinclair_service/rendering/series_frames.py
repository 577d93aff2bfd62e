"""The frames of a series in reading order, for the work that runs ahead of a reader."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate

from sinclair_service.concurrency.expiring_cache import ExpiringCache
from sinclair_service.sources.interface import Address, FrameAddress, Listed, Source

_MAX_LISTED, _SECONDS = 100_000, 30


class SeriesFrames:
    """A frame's rank is counted through all the instances."""

    def __init__(self, listed: list[Listed]) -> None:
        counts = {entry.address: entry.frames for entry in listed}
        self.addresses = list(counts)
        self.indexes = {address: index for index, address in enumerate(counts)}
        self._starts = list(accumulate(counts.values(), initial=0))

    def place(self, rank: int) -> FrameAddress:
        index = bisect_right(self._starts, rank) - 1
        return self.addresses[index], rank - self._starts[index] + 1

    def outwards(self, address: Address, frame: int) -> Iterator[int]:
        """The ranks from this frame, the nearest first."""
        if address in self.indexes:
            middle, end = self._starts[self.indexes[address]] + frame - 1, self._starts[-1]
            for distance in range(max(middle + 1, end - middle)):
                ranks = dict.fromkeys((middle + distance, middle - distance))
                yield from (rank for rank in ranks if 0 <= rank < end)


class SeriesFramesCache:
    """Keeps each listing for a while, since making one competes with the reader's pictures."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._kept: ExpiringCache[SeriesFrames] = ExpiringCache(
            _MAX_LISTED, _SECONDS, lambda frames: min(len(frames.addresses), _MAX_LISTED)
        )

    async def of(self, series: Address) -> SeriesFrames:
        async def list_it() -> SeriesFrames:
            return SeriesFrames(await self._source.catalogue.instances(series))

        return await self._kept.get(series, list_it)
