"""Planes and projections of a volume (PS3.18 10.4.1.1.7 and 10.4.1.1.8)."""

from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from fastapi import Response

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.encode.formats import ANIMATED_TYPE, DEFAULT_TYPE
from sinclair_engine.errors import InvalidRequestError, TooLargeError, UnreadableError
from sinclair_engine.request import RenderRequest
from sinclair_service.volumes import parameters
from sinclair_service.volumes.description import describe_left_out, describe_volume, response_module
from sinclair_service.volumes.parameters import OF_A_PLANE, OF_A_PROJECTION, Swivel
from sinclair_service.volumes.subjects import VolumeCut, Volumes
from sinclair_service.volumes.survey import PlannedVolume, Selection
from sinclair_service.web.context import RequestContext
from sinclair_service.web.negotiation import DICOM_JSON, IMAGE_TYPES, MULTIPART, negotiate
from sinclair_service.web.parameters import build_request, ignored
from sinclair_service.web.pictures import (
    animation_reply,
    multipart_reply,
    picture_reply,
    pictures_of,
)
from sinclair_service.web.replies import json_reply
from sinclair_service.web.router import FRAMES, INSTANCE, SERIES, STUDY, Router

_GIVES = (*IMAGE_TYPES, MULTIPART, DICOM_JSON)
_OF_VOLUMES = {"volumeinputreference": OF_A_PLANE["volumeinputreference"]}
_SWIVEL_KEYWORDS = "SwivelRange", "AnimationStepSize", "RecommendedAnimationRate"

router = Router("Volumes")


async def reformatted(request: RequestContext) -> Response:
    service, query, whole = (
        request.service,
        request.query,
        not request.scope["path"].endswith("mpr"),
    )
    match, known = parameters.match_of(query), OF_A_PROJECTION if whole else OF_A_PLANE
    selection = Selection(request.address, tuple(request.frames), tuple(sorted(match.values())))
    reference, cut = parameters.reference_of(query), parameters.cut_of(query, whole)
    subject = VolumeCut(service.feature(Volumes), selection, reference, cut)
    swivel = parameters.swivel_of(query) if whole else None
    warnings = ignored(query, {*known, *match})
    if asked := query.get("renderedvolumetricmetadata"):
        if asked.lower() != "yes":
            raise InvalidRequestError("renderedvolumetricmetadata must be yes, or be left out")
        wanted = build_request(query, DEFAULT_TYPE, service.settings.kernel, parameters.PICTURE)
        return await _metadata(subject, wanted, swivel, warnings)

    animated = swivel and request.accept.strip() in ("", "*/*", "image/*")
    media_type, multipart = negotiate(ANIMATED_TYPE if animated else request.accept, "if asked")
    wanted = build_request(query, media_type, service.settings.kernel, parameters.PICTURE)
    if not (swivel or multipart):
        return await picture_reply(request, subject, wanted, warnings)

    async def turned(angle: float | None) -> VolumeCut:
        return replace(subject, cut=replace(cut, swivel=angle))

    pictures = pictures_of(request, swivel.angles if swivel else [None], turned, wanted, 1)
    if swivel and wanted.format.animation and not multipart:
        return animation_reply(request, pictures, wanted, warnings, 1000 / swivel.rate)
    location = quote(request.scope["path"], safe="/,")
    return multipart_reply(request, pictures, lambda _: location, wanted, warnings)


for resource in (STUDY, SERIES, INSTANCE, FRAMES):
    router.route(f"{resource}/renderedmpr", "A plane or a slab", _GIVES, OF_A_PLANE)(reformatted)
    router.route(f"{resource}/rendered3d", "A projection", _GIVES, OF_A_PROJECTION)(reformatted)
    router.route(f"{resource}/rendered3D")(reformatted)  # the standard's examples spell it so


@router.route(f"{SERIES}/volume", "A series' volumes", query=_OF_VOLUMES)
async def volumes(request: RequestContext) -> Response:
    feature = request.service.feature(Volumes)

    async def described(volume: PlannedVolume) -> dict[str, Any]:
        window = None
        with suppress(UnreadableError, TooLargeError):  # its picture will say what is wrong
            window = await feature.builder.default_window(volume)
        return describe_volume(volume, window, feature.progress(volume))

    survey = await feature.surveyor.survey(Selection(request.address))
    found = [await described(volume) for volume in survey.volumes]
    fields: dict[str, object] = {"volumes": found, "left_out": describe_left_out(survey.grouping)}
    if reference := parameters.reference_of(request.query):
        fields["chosen"] = None
        with suppress(InvalidRequestError):  # it is in none
            fields["chosen"] = survey.volumes.index(survey.choose(reference)[0])
    guesses = (guess for volume in survey.volumes for guess in volume.guesses)
    return json_reply(fields, (*survey.conflicts, *guesses))


async def _metadata(
    subject: VolumeCut, wanted: RenderRequest, swivel: Swivel | None, warnings: Warnings
) -> Response:
    volume, of_volume = await subject.volume()
    window = wanted.window or await subject.volumes.builder.default_window(volume, wanted.voi)
    animation = dict(zip(_SWIVEL_KEYWORDS, swivel or (), strict=False))
    module = response_module(volume.stack, subject.cut, window, animation)
    return json_reply([module], warnings + of_volume, DICOM_JSON)
