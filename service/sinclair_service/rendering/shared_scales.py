"""Finds the grey scale that the frames of an instance or a series share, from all their values."""

import math
from contextlib import aclosing

from sinclair_engine.errors import NotFoundError, TooLargeError, UnreadableError
from sinclair_engine.picture.jobs import RangeJob
from sinclair_engine.pool.pool import Pool
from sinclair_engine.request import Scale, Scope, frames_for_scale
from sinclair_service.concurrency.expiring_cache import ExpiringCache
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.sources.interface import Address, Listed, Source

_MAX_SERIES, _MAX_INSTANCES = 1024, 50_000
_RANGE_SECONDS = 600  # an upstream lists no versions, so only age ends a replaced instance's range


class SharedScales:
    def __init__(self, source: Source, pool: Pool) -> None:
        self._source, self._pool = source, pool
        self._series: ExpiringCache[Scale] = ExpiringCache(_MAX_SERIES, math.inf)
        self._ranges: ExpiringCache[list[Scale]] = ExpiringCache(_MAX_INSTANCES, _RANGE_SECONDS)

    async def of(self, address: Address, scope: Scope) -> Scale:
        if scope == "instance":
            version = (await self._source.store.locate(address, 1)).version
            return Scale.spanning(await self._of_instance(Listed(address, {}, version), scope))
        series = Address(address.study, address.series)
        key = series, scope, self._source.catalogue.revision(series)
        return await self._series.get(key, lambda: self._of_series(series, scope))

    async def _of_series(self, series: Address, scope: Scope) -> Scale:
        async def read(listed: Listed) -> list[Scale]:
            try:
                return await self._of_instance(listed, scope)
            except NotFoundError:  # it has gone since the series was listed
                return []

        listed = await self._source.catalogue.instances(series)
        async with aclosing(ordered_map(listed, read, 2 * self._pool.size)) as instances:
            return Scale.spanning([scale async for ranges in instances for scale in ranges])

    async def _of_instance(self, listed: Listed, scope: Scope) -> list[Scale]:
        """One range, or none if the instance has no values that count."""

        async def read(index: int) -> Scale | None:
            try:
                located = await self._source.store.locate(listed.address, index + 1)
                return await self._pool.run(RangeJob(located.origin, index + 1))
            except (UnreadableError, TooLargeError):  # it must not cost the others their picture
                return None

        async def read_all() -> list[Scale]:
            indices = frames_for_scale(scope, await self._source.catalogue.frames(listed.address))
            async with aclosing(ordered_map(indices, read, 2 * self._pool.size)) as frames:
                found = [scale async for scale in frames if scale]
            return [Scale.spanning(found)] if found else []

        return await self._ranges.get((listed.address, listed.version), read_all)
