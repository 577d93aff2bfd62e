"""The version of a volume, which changes whenever one of its slices does."""

import asyncio
import hashlib
from contextlib import aclosing
from time import monotonic
from typing import NamedTuple
from weakref import WeakKeyDictionary

from sinclair_engine.errors import NotFoundError, SourceChangedError
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.concurrency.single_flight import SingleFlight
from sinclair_service.sources.interface import Address, Located, Source
from sinclair_service.volumes.survey import PlannedVolume

_AT_ONCE, _RUN, _RENEWED_EARLY_FROM = 8, 8, 1.0
_PATIENCE = 10


class Version(NamedTuple):
    digest: str
    of_slices: list[str]
    checked: float
    trusted: float  # for how many seconds


class Versions:
    """Every slice is located. Through an upstream, that is when they are fetched."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._known: WeakKeyDictionary[PlannedVolume, Version] = WeakKeyDictionary()
        self._single_flight: SingleFlight[Version] = SingleFlight(_PATIENCE)
        self._renewals: dict[PlannedVolume, asyncio.Task[Version]] = {}
        self.located: WeakKeyDictionary[PlannedVolume, int] = WeakKeyDictionary()

    def last(self, volume: PlannedVolume) -> Version | None:
        return self._known.get(volume)

    async def of(self, volume: PlannedVolume) -> Version:
        known = self._known.get(volume)
        if not known or (age := monotonic() - known.checked) >= known.trusted:
            return await self._confirm(volume)
        # A slow check begins early and runs beside the reader, who then never waits for it.
        if age > max(known.trusted / 2, _RENEWED_EARLY_FROM) and volume not in self._renewals:
            task = self._renewals[volume] = asyncio.create_task(self._confirm(volume))
            task.add_done_callback(lambda _: self._renewed(volume))
        return known

    async def locate(self, address: Address, frame: int) -> Located:
        try:
            return await self._source.store.locate(address, frame)
        except NotFoundError:
            raise SourceChangedError("a slice has gone; try again shortly") from None

    def _renewed(self, volume: PlannedVolume) -> None:
        if (task := self._renewals.pop(volume)).cancelled() or task.exception():
            self._known.pop(volume, None)  # the next request will meet the fault itself

    async def _confirm(self, volume: PlannedVolume) -> Version:
        return await self._single_flight.share(volume, lambda: self._locate_all(volume))

    async def _locate_all(self, volume: PlannedVolume) -> Version:
        async def versions_of(at: int) -> list[str]:
            return [(await self.locate(*place)).version for place in volume.places[at : at + _RUN]]

        started, versions = monotonic(), list[str]()
        starts = range(0, len(volume.places), _RUN)
        async with aclosing(ordered_map(starts, versions_of, _AT_ONCE)) as runs:
            async for run in runs:
                versions += run
                self.located[volume] = len(versions)
        known, now = self._known.get(volume), monotonic()
        if known and known.of_slices == versions:
            digest = known.digest
        else:
            named = f"{volume.places} {versions}".encode()
            digest = hashlib.blake2b(named, digest_size=16).hexdigest()
        trusted = self._source.store.trusted_for(now - started)
        version = self._known[volume] = Version(digest, versions, now, trusted)
        return version
