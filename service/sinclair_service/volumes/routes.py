"""Planes and projections of a volume (PS3.18 10.4.1.1.7 and 10.4.1.1.8)."""

from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing, suppress
from dataclasses import replace
from time import perf_counter
from typing import Any
from urllib.parse import quote

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from sinclair_engine.errors import InvalidRequestError, TooLargeError, UnreadableError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.request import RenderRequest
from sinclair_engine.volume.camera import Cut
from sinclair_service.concurrency.ordered_map import ordered_map
from sinclair_service.query import split_query
from sinclair_service.volumes import parameters
from sinclair_service.volumes.description import describe_left_out, describe_volume, response_module
from sinclair_service.volumes.parameters import OF_A_PLANE, OF_A_PROJECTION, Swivel
from sinclair_service.volumes.reformatter import Choice
from sinclair_service.volumes.survey import PlannedVolume, Selection
from sinclair_service.web import streams
from sinclair_service.web.negotiation import DICOM_JSON, IMAGE_TYPES, MULTIPART, negotiate
from sinclair_service.web.openapi import describe
from sinclair_service.web.parameters import build_request, ignored
from sinclair_service.web.pictures import FRAMES, INSTANCE, SERIES, STUDY, address_of, frames_of
from sinclair_service.web.replies import (
    PRIVATE,
    PictureReply,
    held_by,
    warning_header,
    while_connected,
)
from sinclair_service.web.router import new_router
from sinclair_service.web.state import AppState, state_of

_GIVES = (*IMAGE_TYPES, MULTIPART, DICOM_JSON)
_SWIVEL_KEYWORDS = "SwivelRange", "AnimationStepSize", "RecommendedAnimationRate"

router = new_router("Volumes")


async def reformatted(request: Request) -> Response:
    started, state = perf_counter(), state_of(request)
    query, whole = (
        split_query(request.scope["query_string"]),
        not request.scope["path"].endswith("mpr"),
    )
    match, known = parameters.match_of(query), OF_A_PROJECTION if whole else OF_A_PLANE
    selection = Selection(
        address_of(request), tuple(frames_of(request)), tuple(sorted(match.values()))
    )
    choice, cut = Choice(selection, parameters.reference_of(query)), parameters.cut_of(query, whole)
    swivel, warnings = (
        parameters.swivel_of(query) if whole else None,
        ignored(query, {*known, *match}),
    )
    if asked := query.get("renderedvolumetricmetadata"):
        if asked.lower() != "yes":
            raise InvalidRequestError("renderedvolumetricmetadata must be yes, or be left out")
        wanted = build_request(query, "image/png", state.settings.kernel, parameters.PICTURE)
        return await while_connected(
            request, _metadata(state, choice, cut, wanted, swivel, warnings)
        )

    accept = query.get("accept") or request.headers.get("accept", "")
    if swivel and accept.strip() in ("", "*/*", "image/*"):
        accept = "image/gif"
    media_type, multipart = negotiate(accept, "if asked")
    wanted = build_request(query, media_type, state.settings.kernel, parameters.PICTURE)
    if swivel or multipart:
        parts = _frames(state, choice, cut, wanted, swivel, request.scope["path"])
        if media_type == "image/gif" and not multipart:
            return streams.animation(parts, warnings)
        return streams.multipart(parts, media_type, state.settings.prefix, warnings)
    work = state.reformatter.picture(choice, cut, wanted, held_by(request))
    picture, doubts = await while_connected(request, work)
    state.metrics.count_picture(picture.hit, picture.stages)
    return PictureReply(picture, media_type, warnings + doubts, started)


for resource in (STUDY, SERIES, INSTANCE, FRAMES):
    router.get(**describe(f"{resource}/renderedmpr", "A plane or a slab", _GIVES, OF_A_PLANE))(
        reformatted
    )
    router.get(**describe(f"{resource}/rendered3d", "A projection", _GIVES, OF_A_PROJECTION))(
        reformatted
    )
    # The standard's own examples spell it so.
    router.get(f"{resource}/rendered3D", include_in_schema=False)(reformatted)


@router.get(**describe(f"{SERIES}/volume", "A series' volumes", ["application/json"]))
async def volumes(request: Request) -> Response:
    reformatter = state_of(request).reformatter

    async def described(volume: PlannedVolume) -> dict[str, Any]:
        window = None
        with suppress(UnreadableError, TooLargeError):  # its picture will say what is wrong
            window = await reformatter.builder.default_window(volume)
        return describe_volume(volume, window, reformatter.progress(volume))

    async def answer() -> Response:
        survey = await reformatter.surveyor.survey(Selection(address_of(request)))
        found = [await described(volume) for volume in survey.volumes]
        fields = {"volumes": found, "left_out": describe_left_out(survey.grouping)}
        guesses = (guess for volume in survey.volumes for guess in volume.guesses)
        return JSONResponse(fields, headers=PRIVATE | warning_header((*survey.conflicts, *guesses)))

    return await while_connected(request, answer())


async def _metadata(
    state: AppState,
    choice: Choice,
    cut: Cut,
    wanted: RenderRequest,
    swivel: Swivel | None,
    warnings: tuple[str, ...],
) -> Response:
    volume, doubts = (await state.reformatter.surveyor.survey(choice.selection)).choose(
        choice.reference
    )
    window = wanted.window or await state.reformatter.builder.default_window(volume, wanted.voi)
    module = response_module(
        volume.stack, cut, window, dict(zip(_SWIVEL_KEYWORDS, swivel or (), strict=False))
    )
    return JSONResponse(
        [module], headers=PRIVATE | warning_header(warnings + doubts), media_type=DICOM_JSON
    )


async def _frames(
    state: AppState,
    choice: Choice,
    cut: Cut,
    wanted: RenderRequest,
    swivel: Swivel | None,
    path: str,
) -> AsyncGenerator[streams.Part]:
    async def frame(angle: float | None) -> streams.Part:
        picture, doubts = await state.reformatter.picture(
            choice, replace(cut, swivel=angle), wanted, urgency=Urgency.BULK
        )
        assert picture.rendered
        timed = picture.rendered._replace(frame_time=swivel and 1000 / swivel.rate)
        return streams.Part(quote(path, safe="/,"), timed, doubts)

    angles: Sequence[float | None] = swivel.angles if swivel else [None]
    async with aclosing(ordered_map(angles, frame, state.pool.size)) as parts:
        async for part in parts:
            yield part
