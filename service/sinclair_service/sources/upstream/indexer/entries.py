"""Which version of each file the indexer has. Asking is how a replica confirms its copy."""

from collections.abc import Iterable
from typing import NamedTuple

from cachetools import TTLCache

from sinclair_service.concurrency.single_flight import SingleFlight
from sinclair_service.sources.interface import Address, Listed
from sinclair_service.sources.upstream.indexer.link import IndexerLink
from sinclair_service.sources.upstream.root import checked

_MAX_KEPT = 20_000


class Entry(NamedTuple):
    address: Address
    version: str
    frames: int
    nbytes: int


class Entries:
    def __init__(self, link: IndexerLink, trusted_seconds: float) -> None:
        self._link, self._asking = link, SingleFlight[Entry]()
        self._known: TTLCache[Address, Entry] = TTLCache(_MAX_KEPT, trusted_seconds)

    async def of(self, address: Address) -> Entry:
        return self._known.get(address) or await self.anew(address)

    async def anew(self, address: Address) -> Entry:
        async def ask() -> Entry:
            self._known.pop(address, None)
            told, _ = await self._link.json(f"{checked(address).path}/index")
            entry = Entry(address, told["version"], told["frames"], told["nbytes"])
            self._known[address] = entry
            return entry

        return await self._asking.share(address, ask)

    def forget_replaced(self, listed: Iterable[Listed]) -> None:
        """Or a volume's geometry could be read from old files, and kept under the new versions."""
        for instance in listed:
            if (known := self._known.get(instance.address)) and known.version != instance.version:
                self._known.pop(instance.address, None)
