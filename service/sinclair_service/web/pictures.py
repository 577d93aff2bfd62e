"""What the routes that give pictures share: one picture, or a stream of them."""

from collections.abc import AsyncGenerator, AsyncIterator, Iterable
from contextlib import aclosing
from time import perf_counter

from fastapi import Request, Response

from sinclair_engine.errors import NoPixelsError, NotFoundError
from sinclair_engine.pool.queues import Urgency
from sinclair_engine.request import RenderRequest
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.query import whole
from sinclair_service.rendering.presented_frames import Place
from sinclair_service.sources.interface import Address, Listed
from sinclair_service.sources.patients import conflict_warnings
from sinclair_service.web.replies import PictureReply, held_by, while_connected
from sinclair_service.web.state import AppState, state_of
from sinclair_service.web.streams import Part

STUDY = "/dicomweb/studies/{study}"
SERIES = STUDY + "/series/{series}"
INSTANCE = SERIES + "/instances/{instance}"
FRAME, FRAMES = INSTANCE + "/frames/{frame}", INSTANCE + "/frames/{frames}"


def address_of(request: Request) -> Address:
    path = request.path_params
    return Address(path.get("study", ""), path.get("series", ""), path.get("instance", ""))


def frames_of(request: Request) -> list[int]:
    listed = request.path_params.get("frames")
    return [whole("a frame number", number) for number in listed.split(",")] if listed else []


async def one_picture(
    request: Request,
    address: Address,
    frame: int,
    wanted: RenderRequest,
    warnings: tuple[str, ...],
    reading: bool = True,
) -> Response:
    """`reading` is false for a thumbnail, which does not open its series."""
    started, state = perf_counter(), state_of(request)
    work = state.renderer.picture(address, frame, wanted, held_by(request))
    picture = await while_connected(request, work)

    def once_sent() -> None:
        state.metrics.count_picture(picture.hit, picture.stages)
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
    reading: bool = True,
) -> Response:
    """Of an image, or else of a presentation state. So an image pays nothing for states."""
    try:
        return await one_picture(request, address, frame, wanted, warnings, reading)
    except NoPixelsError:
        presented = await while_connected(request, state_of(request).presented_frames.of(address))
        return await presented_picture(request, *presented.place(frame), address, wanted, warnings)


async def presented_picture(
    request: Request,
    image: Address,
    frame: int,
    presentation: Address,
    wanted: RenderRequest,
    warnings: tuple[str, ...],
) -> Response:
    started, state = perf_counter(), state_of(request)
    work = state.renderer.picture(image, frame, wanted, held_by(request), presentation)
    picture = await while_connected(request, work)
    state.metrics.count_picture(picture.hit, picture.stages)
    return PictureReply(picture, wanted.media_type, warnings, started)


async def presented_pictures(
    state: AppState, presentation: Address, numbers: Iterable[int] | None, wanted: RenderRequest
) -> AsyncGenerator[Part]:
    """The listed ones of the frames that a presentation state refers to, or else all."""
    presented = await state.presented_frames.of(presentation)
    places = [(n, presented.place(n)) for n in numbers or range(1, len(presented.places) + 1)]

    async def render(item: tuple[int, Place]) -> Part:
        picture = await state.renderer.picture(*item[1], wanted, "", presentation, Urgency.BULK)
        assert picture.rendered
        return Part(_location(presentation, item[0]), picture.rendered, ())

    async with aclosing(ordered_map(places, render, 2 * state.pool.size)) as parts:
        async for part in parts:
            yield part


async def many_pictures(
    state: AppState, within: Address, numbers: Iterable[int] | None, wanted: RenderRequest
) -> AsyncGenerator[Part]:
    """The listed frames of an instance, or else every frame of every image `within`."""
    source, window = state.source, 2 * state.pool.size
    if within.instance and not await source.frames(within):
        async with aclosing(presented_pictures(state, within, numbers, wanted)) as presented:
            async for part in presented:
                yield part
        return
    listed = [Listed(within, {})] if within.instance else await source.instances(within)
    addresses, warnings = [own.address for own in listed], conflict_warnings(listed)

    async def count(address: Address) -> tuple[Address, int]:
        return address, await source.frames(address)

    async def each_frame(
        counts: AsyncIterator[tuple[Address, int]],
    ) -> AsyncIterator[tuple[Address, int]]:
        images = 0
        async for address, frames in counts:
            if numbers and frames and not all(1 <= number <= frames for number in numbers):
                raise NotFoundError(f"there is no such frame: they run from 1 to {frames}")
            images += frames > 0
            for number in numbers if numbers and frames else range(1, frames + 1):
                yield address, number
        if not images:
            raise NoPixelsError("there is no image here: nothing has pixel data")

    async def render(item: tuple[Address, int]) -> Part:
        return Part(_location(*item), await state.renderer.in_passing(*item, wanted), warnings)

    async with (
        aclosing(ordered_map(addresses, count, window)) as counts,
        aclosing(ordered_map(each_frame(counts), render, window)) as parts,
    ):
        async for part in parts:
            yield part


def _location(address: Address, frame: int) -> str:
    return f"/dicomweb{address.path}/frames/{frame}/rendered"
