"""The upstream as a `Store`. It fetches a frame in its whole file, or alone with a header."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf

from cachetools import LRUCache

from sinclair_engine.errors import NoPixelsError, NotFoundError, TooLargeError
from sinclair_engine.jobs.origin import FetchedFrame
from sinclair_engine.pool.budget import MIB
from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.settings import Settings
from sinclair_service.sources.interface import Address, Located
from sinclair_service.sources.remote.fetch_cache import FetchCache, Fetched
from sinclair_service.sources.remote.file_start import is_one_frame_at, stored_syntax
from sinclair_service.sources.spool import Spool, Write
from sinclair_service.sources.upstream.body import MAX_JSON
from sinclair_service.sources.upstream.client import Client
from sinclair_service.sources.upstream.completeness import Completeness, completeness
from sinclair_service.sources.upstream.describer import Describer
from sinclair_service.sources.upstream.download import download
from sinclair_service.sources.upstream.lone_frames import (
    ACCEPTS,
    FILE_AS_STORED,
    FrameForm,
    sniffed_syntax,
)
from sinclair_service.sources.upstream.long_metadata import json_pieces
from sinclair_service.sources.upstream.root import checked

_SMALL = 8 * MIB  # a file that is not worth a round trip to ask about first
_LARGE = 64 * MIB  # one that is not worth fetching whole for the sake of its header
_MAX_SERIES = 4096
_REFUSALS = (UpstreamRefusalError, NotFoundError)
_UNCERTAIN = "the upstream gives neither the instance, nor a frame that can be read for certain"


@dataclass
class _HeaderFacts:
    form: FrameForm
    completeness: Completeness
    by_frame: bool  # what worked last
    accept: str = ACCEPTS[0]
    last_resort: bool = False  # whether the file cannot be had, so that an uncertain frame is used


class UpstreamStore:
    def __init__(self, client: Client, spool: Spool, settings: Settings) -> None:
        self._client, self._spool, self._settings = client, spool, settings
        self.cache = FetchCache(spool, settings)
        self.describer = Describer(client, settings.revalidate_seconds)
        self._of_small_files: LRUCache[tuple[str, ...], bool] = LRUCache(_MAX_SERIES)

    def trusted_for(self, seconds: float) -> float:
        return self._settings.revalidate_seconds

    async def frames(self, address: Address) -> int:
        if await self._slice(checked(address)):
            return 1
        facts: _HeaderFacts = (await self._header(address)).facts
        return facts.form.frames

    async def locate(self, address: Address, frame: int) -> Located:
        """A single frame comes as its whole file, the surest form; one of many comes alone.

        Each way stands in for the other: servers fail on the frames of unusual files.
        """
        checked(address)
        if frame == 1 and (located := await self._slice(address)):
            return located
        header = await self._header(address)
        facts: _HeaderFacts = header.facts
        self._check(facts.form, frame)
        if facts.by_frame:
            with suppress(*_REFUSALS):
                return await self._lone_frame(address, frame, header)
        try:
            located = _as_located(await self._file(address))
        except _REFUSALS as refusal:
            return await self._instead_of_the_file(address, frame, header, refusal)
        facts.by_frame = False
        self._of_small_files[address[:2]] = facts.form.frames == 1 and facts.form.nbytes < _SMALL
        return located

    async def _instead_of_the_file(
        self, address: Address, frame: int, header: Fetched, refusal: Exception
    ) -> Located:
        if header.facts.form.frames == 1 and not header.facts.by_frame:
            header = await self._header(address, for_frames=True)
        # A transient failure is no reason to settle for what may be wrong.
        transient = isinstance(refusal, UpstreamRefusalError) and refusal.status == 500
        if transient and header.facts.completeness is not Completeness.WHOLE:
            raise refusal
        header.facts.last_resort |= not transient
        try:
            located = await self._lone_frame(address, frame, header)
        except _REFUSALS as second:
            uncertain = isinstance(second, UpstreamRefusalError) and not second.status
            if uncertain and isinstance(refusal, NotFoundError):
                raise
            raise refusal from None
        header.facts.by_frame = True
        return located

    async def file(self, address: Address) -> Located:
        if not (file := await self._file(checked(address))).facts:
            await self.describer.model(address)  # it checks that this is the study asked for
        return _as_located(file)

    def _check(self, form: FrameForm, frame: int) -> None:
        if not form.frames:
            raise NoPixelsError("the object is not an image: it has no pixel data")
        if not 1 <= frame <= form.frames:
            raise NotFoundError(f"there is no such frame: they run from 1 to {form.frames}")
        if form.pixels > self._settings.options.max_frame_pixels:
            raise TooLargeError(
                f"the frame is past the limit of {self._settings.max_frame_megapixels:g} megapixels"
            )

    async def _slice(self, address: Address) -> Located | None:
        """Where its neighbours were single small frames, a file is fetched without asking first."""
        known = self.cache.peek(address)
        if not self._of_small_files.get(address[:2]):
            return None
        if known and (known.facts.form.frames != 1 or known.facts.by_frame):
            return None
        with suppress(*_REFUSALS, TooLargeError):
            if (file := await self._file(address, 2 * _SMALL)).facts:
                return _as_located(file)
        self._of_small_files[address[:2]] = False
        return None

    async def _file(self, address: Address, max_bytes: float = inf) -> Fetched:
        """Its facts say whether it surely holds one frame, of this study and series."""
        path, inspect = address.path, partial(is_one_frame_at, address=address)
        fetch = download(self._client, self._spool, path, FILE_AS_STORED, inspect, address.instance)
        return await self.cache.get(path, fetch, max_bytes)

    async def _lone_frame(self, address: Address, frame: int, header: Fetched) -> Located:
        facts: _HeaderFacts = header.facts
        if facts.completeness is Completeness.LACKING:
            raise UpstreamRefusalError(
                "the upstream does not give the instance, and its metadata lacks what the picture "
                "needs"
            )
        path, digest = f"{address.path}/frames/{frame}", header.spooled.digest
        for accept in dict.fromkeys((facts.accept, *ACCEPTS)):
            fetch = download(self._client, self._spool, path, accept, sniffed_syntax)
            try:
                # A frame is kept under its header, so that a new header never meets an old frame.
                fetched = await self.cache.get((path, digest, accept), fetch)
            except UpstreamRefusalError as error:
                if accept == ACCEPTS[0] and error.status not in (400, 406, 415):
                    raise
                continue
            pixels = fetched.spooled
            received = facts.form.syntax_of(pixels.content_type, pixels.nbytes, fetched.facts)
            if received and (received.certain or facts.last_resort):
                facts.accept = accept
                origin = FetchedFrame(header.spooled.file, pixels.file, received.syntax)
                version = f"{digest} {pixels.digest} {received.syntax}"
                return Located(origin, version, (header.spooled, pixels))
        raise UpstreamRefusalError(_UNCERTAIN)

    async def _header(self, address: Address, for_frames: bool = False) -> Fetched:
        """Its file holds the metadata or, if that lacks something, a large instance's start."""

        async def fetch(old: Fetched | None, _: float) -> Fetched:
            model = await self.describer.model(address)
            form, state = FrameForm.of(model), Completeness.LACKING
            content: Iterator[bytes] = iter(())
            start = None
            again = bool(old and old.facts.last_resort)
            if form.frames_are_aligned and (form.frames > 1 or for_frames or again):
                with suppress(RecursionError):
                    state = await asyncio.to_thread(completeness, model)
                uncertain = state < Completeness.WHOLE or (form.colour and not form.syntax)
                if uncertain and form.nbytes > _LARGE:
                    start = await self.describer.header(address)
                if start:
                    form = form._replace(syntax=stored_syntax(start))
                    content, state = iter([start]), Completeness.WHOLE
                elif state and await self.describer.inline_bulk(model, address):
                    content = json_pieces(model)
                else:
                    state = Completeness.LACKING

            async def produce(write: Write) -> str:
                comma = b""
                while piece := await asyncio.to_thread(next, content, b""):
                    await write(comma + piece)
                    comma = b","
                return ""

            facts = _HeaderFacts(form, state, by_frame=state is Completeness.WHOLE)
            spooled = await self._spool.add(address.instance if start else "", produce)
            if old and old.spooled.digest == spooled.digest and old.facts.form == form:
                facts = old.facts
            return Fetched(spooled, facts)

        if for_frames:
            self.cache.forget(address)
        return await self.cache.get(address, fetch, MAX_JSON)


def _as_located(file: Fetched) -> Located:
    return Located(file.spooled.file, file.spooled.digest, file.spooled)
