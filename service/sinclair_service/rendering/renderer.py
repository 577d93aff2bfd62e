"""From a subject and a request to a picture: ETag, 304, tile cache, engine."""

import hashlib
from typing import NamedTuple

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.options import Options
from sinclair_engine.pool.pool import Pool
from sinclair_engine.request import RenderRequest
from sinclair_engine.runtime.version import renderer_version
from sinclair_service.rendering.subject import Subject
from sinclair_service.rendering.tile_cache import TileCache
from sinclair_service.sources.reply_spool import Body, Outbox


class Picture(NamedTuple):
    etag: str
    rendered: Rendered | None  # None when the client has it already
    hit: bool
    warnings: Warnings  # about its subject

    @property
    def stages(self) -> dict[str, float]:
        """The seconds that the engine spent for this very request."""
        return {} if self.hit or not self.rendered else self.rendered.seconds


class StreamedPicture(NamedTuple):
    """One of many, which may have to wait for its client."""

    body: Body
    warnings: Warnings
    of_subject: Warnings
    frame_time: float | None


class Renderer:
    def __init__(self, pool: Pool, tiles: TileCache, options: Options) -> None:
        self._pool, self._tiles = pool, tiles
        self._identity = _digest(f"{renderer_version()} {options}")

    async def picture(
        self,
        subject: Subject,
        request: RenderRequest,
        if_none_match: str = "",
        urgency: Urgency = Urgency.NOW,
    ) -> Picture:
        async def attempt() -> Picture:
            versions, make_job, lease, warnings = await subject.snapshot(request, urgency)
            # The ETag is also the cache key. It covers everything that decides the bytes.
            etag = '"' + _digest(f"{self._identity} {versions!r} {request.spelling}") + '"'
            if etag in if_none_match:
                return Picture(etag, None, True, warnings)
            if rendered := self._tiles.get(etag):
                return Picture(etag, rendered, True, warnings)
            async with make_job() as job:
                if subject.is_cached(urgency):
                    rendered = await self._tiles.fill(etag, job, lease, urgency)
                else:
                    rendered = await self._pool.run(job, urgency)
            return Picture(etag, rendered, False, warnings)

        return await subject.retrying(attempt)

    async def streamed(
        self, subject: Subject, request: RenderRequest, outbox: Outbox
    ) -> StreamedPicture:
        """It yields to single pictures."""
        _, rendered, _, of_subject = await self.picture(subject, request, "", Urgency.BULK)
        assert rendered
        body = outbox.keep(rendered.body)
        return StreamedPicture(body, rendered.warnings, of_subject, rendered.frame_time)


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()
