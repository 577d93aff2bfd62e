"""Decides how a frame is fetched: in its whole file, or alone with a header."""

import asyncio
import json
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic

from cachetools import LRUCache

from sinclair_engine.errors import NoPixelsError, NotFoundError, TooLargeError
from sinclair_engine.jobs.origin import FetchedFrame
from sinclair_engine.pool.budget import MIB
from sinclair_service.errors import UpstreamRefusalError
from sinclair_service.settings import Settings
from sinclair_service.sources.interface import Address, Located
from sinclair_service.sources.remote.fetch_cache import Downloads, Kept
from sinclair_service.sources.remote.file_start import is_one_frame_at, stored_syntax
from sinclair_service.sources.spool import Spool, Write
from sinclair_service.sources.upstream.client import Client
from sinclair_service.sources.upstream.completeness import Completeness, completeness
from sinclair_service.sources.upstream.describer import Describer
from sinclair_service.sources.upstream.lone_frames import (
    ACCEPTS,
    AS_STORED,
    FrameForm,
    sniffed_syntax,
)

_SMALL = 8 * MIB  # a file that is not worth a round trip to ask about first
_LARGE = 64 * MIB  # one that is not worth fetching whole for the sake of its header
_MAX_SERIES = 4096
_REFUSALS = (UpstreamRefusalError, NotFoundError)
_UNCERTAIN = "the upstream gives neither the instance, nor a frame that can be read for certain"


@dataclass
class _Header:
    """The notes on an instance's header."""

    form: FrameForm
    completeness: Completeness
    by_frame: bool  # what worked last
    accept: str = ACCEPTS[0]
    last_resort: bool = False  # whether the file cannot be had, so that an uncertain frame is used


class Fetcher:
    def __init__(self, client: Client, spool: Spool, settings: Settings) -> None:
        self._spool, self._settings = spool, settings
        self.downloads = Downloads(client, spool, settings)
        self.describer = Describer(client, settings.revalidate_seconds)
        self._of_small_files: LRUCache[tuple[str, ...], bool] = LRUCache(_MAX_SERIES)

    async def frames(self, address: Address) -> int:
        if await self._slice(address):
            return 1
        described: _Header = (await self._header(address)).notes
        return described.form.frames

    async def locate(self, address: Address, frame: int) -> Located:
        """A single frame comes as its whole file, the surest form; one of many comes alone.

        Each way stands in for the other: servers fail on the frames of unusual files.
        """
        if frame == 1 and (located := await self._slice(address)):
            return located
        header = await self._header(address)
        described: _Header = header.notes
        self._check(described.form, frame)
        if described.by_frame:
            with suppress(*_REFUSALS):
                return await self._lone_frame(address, frame, header)
        try:
            located = _as_located(await self._file(address))
        except _REFUSALS as refusal:
            return await self._instead_of_the_file(address, frame, header, refusal)
        described.by_frame = False
        self._of_small_files[address[:2]] = (
            described.form.frames == 1 and described.form.nbytes < _SMALL
        )
        return located

    async def _instead_of_the_file(
        self, address: Address, frame: int, header: Kept, refusal: Exception
    ) -> Located:
        if header.notes.form.frames == 1 and not header.notes.by_frame:
            header = await self._header(address, for_frames=True)
        # A transient failure is no reason to settle for what may be wrong.
        transient = isinstance(refusal, UpstreamRefusalError) and refusal.status == 500
        if transient and header.notes.completeness is not Completeness.WHOLE:
            raise refusal
        header.notes.last_resort |= not transient
        try:
            located = await self._lone_frame(address, frame, header)
        except _REFUSALS as second:
            uncertain = isinstance(second, UpstreamRefusalError) and not second.status
            raise (
                second if uncertain and isinstance(refusal, NotFoundError) else refusal
            ) from None
        header.notes.by_frame = True
        return located

    async def file(self, address: Address) -> Located:
        if not (file := await self._file(address)).notes:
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
        known = self.downloads.peek(address)
        if not self._of_small_files.get(address[:2]) or (known and known.notes.form.frames != 1):
            return None
        if known and known.notes.by_frame:
            return None
        with suppress(*_REFUSALS, TooLargeError):
            if (file := await self._file(address, 2 * _SMALL)).notes:
                return _as_located(file)
        self._of_small_files[address[:2]] = False
        return None

    async def _file(self, address: Address, limit: float = float("inf")) -> Kept:
        return await self.downloads.download(
            address.path,
            address.path,
            AS_STORED.format("application/dicom"),
            lambda opening: is_one_frame_at(opening, address),
            address.instance,
            limit,
        )

    async def _lone_frame(self, address: Address, frame: int, header: Kept) -> Located:
        described: _Header = header.notes
        if described.completeness is Completeness.LACKING:
            raise UpstreamRefusalError(
                "the upstream does not give the instance, and its metadata lacks what the picture "
                "needs"
            )
        path, digest = f"{address.path}/frames/{frame}", header.spooled.digest
        for accept in dict.fromkeys((described.accept, *ACCEPTS)):
            try:
                # A frame is kept under its header, so that a new header never meets an old frame.
                key = path, digest, accept
                kept = await self.downloads.download(key, path, accept, sniffed_syntax)
            except UpstreamRefusalError as error:
                if accept == ACCEPTS[0] and error.status not in (400, 406, 415):
                    raise
                continue
            pixels = kept.spooled
            received = described.form.syntax_of(pixels.content_type, pixels.nbytes, kept.notes)
            if received and (received.certain or described.last_resort):
                described.accept = accept
                origin = FetchedFrame(header.spooled.file, pixels.file, received.syntax)
                version = f"{digest} {pixels.digest} {received.syntax}"
                return Located(origin, version, (header.spooled, pixels))
        raise UpstreamRefusalError(_UNCERTAIN)

    async def _header(self, address: Address, for_frames: bool = False) -> Kept:
        """Its file holds the metadata or, if that lacks something, a large instance's start."""

        async def fetch(old: Kept | None) -> Kept:
            started, model = monotonic(), await self.describer.model(address)
            form, content, state = FrameForm.of(model), b"", Completeness.LACKING
            start = None
            again = bool(old and old.notes.last_resort)
            if form.frames_are_aligned and (form.frames > 1 or for_frames or again):
                with suppress(RecursionError):
                    state = await asyncio.to_thread(completeness, model)
                uncertain = state < Completeness.WHOLE or (form.colour and not form.syntax)
                if (
                    uncertain
                    and form.nbytes > _LARGE
                    and (start := await self.describer.header(address))
                ):
                    form = form._replace(syntax=stored_syntax(start))
                    content, state = start, Completeness.WHOLE
                elif state and await self.describer.inline_bulk(model, address):
                    content = (await asyncio.to_thread(json.dumps, model)).encode()
                else:
                    state = Completeness.LACKING

            async def produce(write: Write) -> str:
                await write(content)
                return ""

            described = _Header(form, state, by_frame=state is Completeness.WHOLE)
            spooled = await self._spool.add(address.instance if start else "", produce)
            if old and old.spooled.digest == spooled.digest and old.notes.form == form:
                described = old.notes
            return Kept(spooled, started, notes=described)

        if for_frames:
            self.downloads.forget(address)
        return await self.downloads.fresh(address, fetch)


def _as_located(file: Kept) -> Located:
    return Located(file.spooled.file, file.spooled.digest, file.spooled)
