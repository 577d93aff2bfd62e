"""The replies with pictures, of whatever subject: one, several as parts, or an animation."""

from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable
from contextlib import aclosing
from typing import TypeVar

from fastapi import Response

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.request import RenderRequest
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.rendering.renderer import StreamedPicture
from sinclair_service.rendering.subject import Subject
from sinclair_service.sources.omissions import Omissions
from sinclair_service.web.context import RequestContext
from sinclair_service.web.parts import Part, PartHead, Parts
from sinclair_service.web.replies import PictureReply
from sinclair_service.web.streams import Stream, parts_reply

Key = TypeVar("Key")
Pictures = AsyncGenerator[tuple[Key, StreamedPicture]]


async def picture_reply(
    request: RequestContext,
    subject: Subject,
    wanted: RenderRequest,
    warnings: Warnings,
    thumbnail: bool = False,
) -> Response:
    service, held = request.service, request.list_header("if-none-match")
    picture = await service.renderer.picture(subject, wanted, held)

    def once_sent() -> None:
        service.metrics.count_picture(picture.hit, picture.stages)
        subject.read_ahead(wanted, None if thumbnail else picture.rendered)

    # RFC 9110 13.1.2: `*` matches if there is a picture, which only drawing it can tell.
    sent = picture._replace(rendered=None) if held.strip() == "*" else picture
    reply = PictureReply(request, sent, wanted.media_type, warnings)
    reply.once_sent = once_sent
    return reply


def pictures_of(
    request: RequestContext,
    keys: Iterable[Key],
    subject_of: Callable[[Key], Awaitable[Subject]],
    wanted: RenderRequest,
    per_worker: int = 2,
) -> Pictures[Key]:
    """In order."""

    async def render(key: Key) -> tuple[Key, StreamedPicture]:
        renderer = request.service.renderer
        return key, await renderer.streamed(await subject_of(key), wanted, request.outbox)

    return ordered_map(keys, render, per_worker * request.service.pool.size)


def multipart_reply(
    request: RequestContext,
    pictures: Pictures[Key],
    location_of: Callable[[Key], str],
    wanted: RenderRequest,
    warnings: Warnings,
    omissions: Omissions | None = None,
) -> Stream:
    async def parts() -> Parts:
        async with aclosing(pictures):
            async for key, (body, of_picture, of_subject, _) in pictures:
                head = PartHead(wanted.media_type, location_of(key), body.length, of_picture)
                yield Part(head, body.pieces(), of_subject)

    return parts_reply(request, parts(), True, warnings, omissions)


def animation_reply(
    request: RequestContext,
    pictures: Pictures[Key],
    wanted: RenderRequest,
    warnings: Warnings,
    frame_time: float | None = None,
) -> Stream:
    """`frame_time` is in milliseconds. Without it, each frame has that of its file."""

    async def pieces() -> AsyncGenerator[bytes]:
        assert wanted.format.animation
        animation = wanted.format.animation()
        async with aclosing(pictures):
            async for _, picture in pictures:
                stream.warnings = warnings + picture.of_subject + picture.warnings
                duration = frame_time or picture.frame_time
                body = request.outbox.keep(animation.add(await picture.body.whole(), duration))
                async for piece in body.pieces():
                    yield piece
        yield animation.end

    stream = Stream(pieces(), wanted.media_type)
    return stream
