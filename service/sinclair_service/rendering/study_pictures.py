"""Every frame of every image of a study or a series. What has no picture is left out."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from functools import partial

from sinclair_engine.errors import NoPixelsError, SinclairError
from sinclair_engine.request import RenderRequest
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.rendering.images import ImageFrame, Images
from sinclair_service.rendering.renderer import StreamedPicture
from sinclair_service.sources.interface import Address, FrameAddress, Listed
from sinclair_service.sources.omissions import (
    INSTANCE_ERRORS,
    NO_PICTURE,
    NO_PIXELS,
    TOO_LARGE,
    Omissions,
    Reason,
)
from sinclair_service.sources.patients import conflict_warnings
from sinclair_service.sources.reply_spool import Outbox

NO_IMAGE = "there is no image here: nothing has pixel data"


async def study_pictures(
    images: Images, within: Address, wanted: RenderRequest, omissions: Omissions, outbox: Outbox
) -> AsyncGenerator[tuple[FrameAddress, StreamedPicture]]:
    async def render(place: FrameAddress) -> tuple[FrameAddress, StreamedPicture | SinclairError]:
        try:
            return place, await images.renderer.streamed(ImageFrame(images, *place), wanted, outbox)
        except INSTANCE_ERRORS as error:
            return place, error

    first_frame = partial(images.source.store.locate, frame=1)
    listed = await images.inspector.instances(within, first_frame, omissions)
    warnings = conflict_warnings(listed)
    places = _frames_in(images, with_pictures(images, listed, omissions), omissions)
    async with (
        aclosing(places),
        aclosing(ordered_map(places, render, 2 * images.pool.size)) as outcomes,
    ):
        async for (address, frame), outcome in outcomes:
            if address in omissions:
                continue
            if isinstance(outcome, SinclairError):
                omissions.add_failure(address, outcome)
            else:
                yield (address, frame), outcome._replace(of_subject=warnings)
    if not omissions.started:
        raise omissions.error(NoPixelsError(NO_IMAGE))


def with_pictures(images: Images, listed: list[Listed], omissions: Omissions) -> list[Listed]:
    return omissions.remaining(listed, partial(_no_picture, images))


def _no_picture(images: Images, entry: Listed) -> Reason | None:
    if entry.condition and entry.condition in NO_PICTURE:
        return NO_PICTURE[entry.condition]
    return TOO_LARGE if entry.frame_pixels > images.options.max_frame_pixels else None


async def _frames_in(
    images: Images, listed: list[Listed], omissions: Omissions
) -> AsyncGenerator[FrameAddress]:
    async def count(entry: Listed) -> tuple[Listed, int]:
        frames = await images.source.catalogue.frames(entry.address)
        if frames > 1 and not entry.condition:  # an upstream's listing need not show a video
            first_frame = partial(images.source.store.locate, frame=1)
            entry = await images.inspector.with_condition(entry, first_frame)
        return entry, frames

    async with aclosing(ordered_map(listed, count, 2 * images.pool.size)) as counts:
        async for entry, frames in counts:
            if reason := (_no_picture(images, entry) if frames else NO_PIXELS):
                omissions.add(entry.address, reason)
            for number in range(1, frames + 1):
                if entry.address in omissions:
                    break
                yield entry.address, number
