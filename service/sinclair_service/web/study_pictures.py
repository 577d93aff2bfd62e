"""Every frame of every image of a study or a series. What has no picture is left out."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from functools import partial

from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.errors import NoPixelsError, SinclairError
from sinclair_engine.request import RenderRequest
from sinclair_service.concurrency.ordered_map import ordered_map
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
from sinclair_service.web.pictures import location_of
from sinclair_service.web.state import AppState
from sinclair_service.web.streams import Part

NO_IMAGE = "there is no image here: nothing has pixel data"


async def study_pictures(
    state: AppState, within: Address, wanted: RenderRequest, omissions: Omissions
) -> AsyncGenerator[Part]:
    async def render(place: FrameAddress) -> tuple[FrameAddress, Rendered | SinclairError]:
        try:
            return place, await state.renderer.in_passing(*place, wanted)
        except INSTANCE_ERRORS as error:
            return place, error

    first_frame = partial(state.source.store.locate, frame=1)
    listed = await state.inspector.instances(within, first_frame, omissions)
    warnings = conflict_warnings(listed)
    places = _frames_in(state, with_pictures(state, listed, omissions), omissions)
    async with (
        aclosing(places),
        aclosing(ordered_map(places, render, 2 * state.pool.size)) as outcomes,
    ):
        async for (address, frame), outcome in outcomes:
            if address in omissions:
                continue
            if isinstance(outcome, SinclairError):
                omissions.add_failure(address, outcome)
            else:
                yield Part(location_of(address, frame), outcome, warnings)
    if not omissions.started:
        raise omissions.error(NoPixelsError(NO_IMAGE))


def with_pictures(state: AppState, listed: list[Listed], omissions: Omissions) -> list[Listed]:
    for entry in listed:
        if reason := _no_picture(state, entry):
            omissions.add(entry.address, reason)
    return [entry for entry in listed if entry.address not in omissions]


def _no_picture(state: AppState, entry: Listed) -> Reason | None:
    if entry.condition and entry.condition in NO_PICTURE:
        return NO_PICTURE[entry.condition]
    return TOO_LARGE if entry.frame_pixels > state.settings.options.max_frame_pixels else None


async def _frames_in(
    state: AppState, listed: list[Listed], omissions: Omissions
) -> AsyncGenerator[FrameAddress]:
    async def count(entry: Listed) -> tuple[Listed, int]:
        frames = await state.source.catalogue.frames(entry.address)
        if frames > 1 and not entry.condition:  # an upstream's listing need not show a video
            first_frame = partial(state.source.store.locate, frame=1)
            entry = await state.inspector.with_condition(entry, first_frame)
        return entry, frames

    async with aclosing(ordered_map(listed, count, 2 * state.pool.size)) as counts:
        async for entry, frames in counts:
            if reason := (_no_picture(state, entry) if frames else NO_PIXELS):
                omissions.add(entry.address, reason)
            for number in range(1, frames + 1):
                if entry.address in omissions:
                    break
                yield entry.address, number
