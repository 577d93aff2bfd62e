"""Finds out which instances cannot be given, before a reply for their study or series begins."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress

from cachetools import LRUCache

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.dicom.condition import Condition
from sinclair_engine.errors import NoPixelsError, SinclairError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.metadata.jobs import Inspection, InspectJob
from sinclair_engine.pool.pool import Pool
from sinclair_service.sources.interface import Address, Listed, Located, Source
from sinclair_service.sources.omissions import DAMAGED, INSTANCE_ERRORS, Omissions

Locate = Callable[[Address], Awaitable[Located]]
_MAX_INSPECTED, _AT_ONCE, _SECONDS = 32, 8, 1.0
_MAX_KEPT = 4096


class Inspector:
    def __init__(self, source: Source, pool: Pool) -> None:
        self._source, self._pool = source, pool
        self._kept: LRUCache[tuple[Address, str], Inspection] = LRUCache(_MAX_KEPT)

    async def inspect(
        self, address: Address, located: Located, urgency: Urgency = Urgency.BULK
    ) -> Inspection:
        if (inspection := self._kept.get(key := (address, located.version))) is None:
            inspection = self._kept[key] = await self._pool.run(InspectJob(located.origin), urgency)
        return inspection

    async def instances(
        self, within: Address, locate: Locate, omissions: Omissions
    ) -> list[Listed]:
        """Those of a study or a series, each with its condition if that can be known soon.

        A folder's index knows them all. An upstream's files have to be fetched, so only a few are.
        """
        listed = await self._source.catalogue.instances(within)
        for address in await self._source.catalogue.damaged(within):
            omissions.add(address, DAMAGED)
        found: dict[Address, Listed] = {}
        failures: dict[Address, SinclairError] = {}
        waiting = iter(_likely_to_be_odd(listed))

        async def inspect_in_turn() -> None:
            for entry in waiting:
                try:
                    found[entry.address] = await self.with_condition(entry, locate)
                except INSTANCE_ERRORS as error:
                    failures[entry.address] = error
                except SinclairError:  # the source's failure, which the reply will meet again
                    return

        with suppress(TimeoutError):
            async with asyncio.timeout(_SECONDS):
                await asyncio.gather(*(inspect_in_turn() for _ in range(_AT_ONCE)))
        for entry in listed:
            if entry.address in failures:
                omissions.add_failure(entry.address, failures[entry.address])
        return [found.get(entry.address, entry) for entry in listed]

    async def metadata_warnings(self, within: Address) -> Warnings:
        """A file that is damaged after its header is still described, so that a viewer shows a gap.

        The status stays 200: OHIF's client takes a 206 for a failure, and would open nothing.
        """
        omissions = Omissions()
        for address in [] if within.instance else await self._source.catalogue.damaged(within):
            omissions.add(address, DAMAGED)
        return omissions.warnings

    async def with_condition(self, entry: Listed, locate: Locate) -> Listed:
        try:
            located = await locate(entry.address)
        except NoPixelsError:
            return entry.known_as(Condition.NO_PIXELS)
        inspection = await self.inspect(entry.address, located)
        return entry.known_as(inspection.condition, inspection.syntax)


def _likely_to_be_odd(listed: list[Listed]) -> list[Listed]:
    """Videos, reports and the like come in short series, or have many frames."""
    sizes = Counter(entry.address.series for entry in listed)
    unknown = [
        entry
        for entry in listed
        if not entry.condition
        and (entry.frames > 1 or sizes[entry.address.series] <= _MAX_INSPECTED)
    ]
    return sorted(unknown, key=lambda entry: sizes[entry.address.series])[:_MAX_INSPECTED]
