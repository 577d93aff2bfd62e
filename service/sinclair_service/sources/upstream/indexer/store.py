"""An indexer's files, kept by their versions. Any other upstream is asked by DICOMweb."""

from collections.abc import Awaitable, Callable, Hashable
from contextlib import aclosing, suppress
from dataclasses import dataclass, replace
from functools import partial

from aiohttp import ClientResponse

from sinclair_engine.dicom.condition import Condition, condition_of_syntax
from sinclair_engine.errors import NotFoundError, SourceChangedError
from sinclair_engine.jobs.origin import FetchedFrame
from sinclair_engine.pool.budget import MIB
from sinclair_service.settings import Settings
from sinclair_service.sources.interface import Address, Located
from sinclair_service.sources.remote.fetch_cache import Fetched, SizeLimitError
from sinclair_service.sources.remote.file_start import header_length, stored_syntax
from sinclair_service.sources.spool import Spool, Spooled, Write
from sinclair_service.sources.upstream.body import pieces
from sinclair_service.sources.upstream.client import Client
from sinclair_service.sources.upstream.indexer.entries import Entries, Entry
from sinclair_service.sources.upstream.indexer.link import IndexerLink
from sinclair_service.sources.upstream.store import UpstreamStore

_BY_FRAME_FROM, _MAX_HEADER, _TRIES = 32 * MIB, 128 * MIB, 3


@dataclass
class _HeaderFacts:
    syntax: str
    by_frame: bool


class IndexerStore(UpstreamStore):
    def __init__(self, client: Client, spool: Spool, settings: Settings) -> None:
        super().__init__(client, spool, settings)
        self.link = IndexerLink(client, spool)
        self.entries = Entries(self.link, settings.revalidate_seconds)

    async def frames(self, address: Address) -> int:
        if not await self.link.detected():
            return await super().frames(address)
        return (await self.entries.of(address)).frames

    async def locate(self, address: Address, frame: int) -> Located:
        if not await self.link.detected():
            return await super().locate(address, frame)
        return await self._current(address, partial(self._frame_or_file, frame))

    async def file(self, address: Address) -> Located:
        if not await self.link.detected():
            return await super().file(address)
        return await self._current(address, self._whole)

    async def _current(
        self, address: Address, fetch: Callable[[Entry], Awaitable[Located]]
    ) -> Located:
        """The indexer gives only the version that is named, so two are never mixed."""
        entry = await self.entries.of(address)
        for _ in range(_TRIES):
            try:
                return await fetch(entry)
            except NotFoundError:
                asked, entry = entry, await self.entries.anew(address)
                if entry == asked:
                    raise
        raise SourceChangedError("the file is being written; try again shortly")

    async def _whole(self, entry: Entry) -> Located:
        async def fetch(max_bytes: float) -> Fetched:
            if entry.nbytes > max_bytes:
                raise SizeLimitError(max_bytes)
            return Fetched(await self._download(entry, "file", max_bytes), None)

        spooled = (await self._kept(entry, fetch)).spooled
        return Located(spooled.file, entry.version, spooled)

    async def _frame_or_file(self, frame: int, entry: Entry) -> Located:
        async def fetch(max_bytes: float) -> Fetched:
            return Fetched(await self._download(entry, f"frames/{frame}", max_bytes), None)

        if entry.frames < 2 or entry.nbytes < _BY_FRAME_FROM:
            return await self._whole(entry)
        header = await self._kept((entry, "header"), lambda _: self._file_start(entry))
        facts, start = header.facts, header.spooled
        if facts.by_frame and condition_of_syntax(facts.syntax) is not Condition.SOUND:
            # The header alone makes the engine refuse a video, as it does on a folder.
            return Located(FetchedFrame(start.file, start.file, facts.syntax), entry.version, start)
        if facts.by_frame:
            pixels = (await self._kept((entry, frame), fetch)).spooled
            if syntax := pixels.content_type.partition("transfer-syntax=")[2]:
                origin = FetchedFrame(start.file, pixels.file, syntax)
                return Located(origin, entry.version, (start, pixels))
            facts.by_frame = False
        return await self._whole(entry)

    async def _kept(self, key: Hashable, fetch: Callable[[float], Awaitable[Fetched]]) -> Fetched:
        """The key holds a version, so an old copy is as good as a new one."""

        async def unless_kept(old: Fetched | None, max_bytes: float) -> Fetched:
            return replace(old) if old else await fetch(max_bytes)

        return await self.cache.get(key, unless_kept)

    async def _download(self, entry: Entry, resource: str, max_bytes: float) -> Spooled:
        path = f"{entry.address.path}/index/{resource}"
        return await self.link.spooled(path, {"version": entry.version}, max_bytes)

    async def _file_start(self, entry: Entry) -> Fetched:
        async def produce(write: Write) -> str:
            await write(start)
            return ""

        url = self._client.root.url(f"{entry.address.path}/index/file", {"version": entry.version})
        start = await self._client.get(url, {}, _up_to_the_pixels)
        syntax = stored_syntax(start)
        return Fetched(await self._spool.add("", produce), _HeaderFacts(syntax, bool(syntax)))


async def _up_to_the_pixels(reply: ClientResponse) -> bytes:
    """The download is broken off there. Empty if they are not found, as in a deflated file."""
    start = bytearray()
    with suppress(SizeLimitError):
        async with aclosing(pieces(reply, _MAX_HEADER)) as body:
            async for piece in body:
                start += piece
                if length := header_length(start, len(start) - len(piece)):
                    return bytes(start[:length])
    return b""
