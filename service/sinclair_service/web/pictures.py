"""What the routes that give pictures share: one picture, or a stream of them."""

from collections.abc import AsyncGenerator, Iterable
from contextlib import aclosing
from time import perf_counter

from fastapi import Request, Response

from sinclair_engine.errors import NoPixelsError, NotFoundError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.request import RenderRequest
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.query import whole
from sinclair_service.sources.interface import Address
from sinclair_service.web.replies import PictureReply, held_by, while_connected
from sinclair_service.web.state import AppState, state_of
from sinclair_service.web.streams import Part

STUDY = "/dicomweb/studies/{study}"
SERIES = STUDY + "/series/{series}"
INSTANCE = SERIES + "/instances/{instance}"
FRAME, FRAMES = INSTANCE + "/frames/{frame}", INSTANCE + "/frames/{frames}"


def address_of(request: Request) -> Address:
    """The very one that the access gate has let the reader see."""
    address: Address = request.scope["address"]
    return address


def frames_of(request: Request) -> list[int]:
    listed = request.scope["path_params"].get("frames")
    return [whole("a frame number", number) for number in listed.split(",")] if listed else []


async def one_picture(
    request: Request,
    address: Address,
    frame: int,
    wanted: RenderRequest,
    warnings: tuple[str, ...],
    reading: bool = True,
    presentation: Address | None = None,
) -> Response:
    """`reading` is false for a thumbnail, which does not open its series."""
    started, state = perf_counter(), state_of(request)
    work = state.renderer.picture(address, frame, wanted, held_by(request), presentation)
    picture = await while_connected(request, work)

    def once_sent() -> None:
        state.metrics.count_picture(picture.hit, picture.stages)
        if not presentation:  # a state has an order of its own
            state.prefetcher.notice(address, frame, wanted)
        if reading and picture.rendered and picture.rendered.compressed:
            state.early_decoder.notice(address, frame)

    reply = PictureReply(picture, wanted.media_type, warnings, started)
    reply.once_sent = once_sent
    return reply


async def frame_picture(
    request: Request,
    address: Address,
    frame: int,
    wanted: RenderRequest,
    warnings: tuple[str, ...],
) -> Response:
    """Of an image, or else of a presentation state. So an image pays nothing for states."""
    try:
        return await one_picture(request, address, frame, wanted, warnings)
    except NoPixelsError:
        presented = await while_connected(request, state_of(request).presented_frames.of(address))
        image, number = presented.place(frame)
        return await one_picture(request, image, number, wanted, warnings, presentation=address)


async def many_pictures(
    state: AppState, instance: Address, numbers: Iterable[int] | None, wanted: RenderRequest
) -> AsyncGenerator[Part]:
    """The listed frames of an image or of a presentation state, or else all of them."""
    presented, renderer = None, state.renderer
    if not (count := await state.source.catalogue.frames(instance)):
        presented = await state.presented_frames.of(instance)
        count = len(presented.places)
    if not all(1 <= number <= count for number in numbers or ()):
        raise NotFoundError(f"there is no such frame: they run from 1 to {count}")

    async def render(number: int) -> Part:
        location = location_of(instance, number)
        if not presented:
            return Part(location, await renderer.in_passing(instance, number, wanted), ())
        image, frame = presented.place(number)
        picture = await renderer.picture(image, frame, wanted, "", instance, Urgency.BULK)
        assert picture.rendered
        return Part(location, picture.rendered, ())

    asked = numbers or range(1, count + 1)
    async with aclosing(ordered_map(asked, render, 2 * state.pool.size)) as parts:
        async for part in parts:
            yield part


def location_of(address: Address, frame: int) -> str:
    return f"/dicomweb{address.path}/frames/{frame}/rendered"
