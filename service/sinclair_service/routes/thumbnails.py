"""Thumbnails, which must not show who the patient is (PS3.18 10.4.1.1.4)."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial

from fastapi import Response

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.dicom.condition import Condition
from sinclair_engine.errors import (
    InvalidRequestError,
    NoPixelsError,
    TooLargeError,
    UnreadableError,
)
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.picture.jobs import PlaceholderJob
from sinclair_engine.request import RenderRequest
from sinclair_service.rendering.study_pictures import NO_IMAGE, with_pictures
from sinclair_service.rendering.subject import InstanceFrame, Snapshot, Subject
from sinclair_service.rendering.thumbnails import candidates
from sinclair_service.sources.omissions import NO_PICTURE, Omissions
from sinclair_service.sources.patients import conflict_warnings
from sinclair_service.web.context import RequestContext
from sinclair_service.web.negotiation import IMAGE_TYPES, negotiate
from sinclair_service.web.parameters import build_request, ignored, without
from sinclair_service.web.pictures import picture_reply
from sinclair_service.web.router import FRAMES, INSTANCE, SERIES, STUDY, Router

_QUERY = without("zoom", "center", "annotation")
_DEFAULTS = {"viewport": "256,256", "overlays": "false"}
_MAX_DAMAGED = 3  # a thumbnail skips this many instances that do not render
_MAX_INSPECTED = 16  # and this many whose headers, unlike the listing, show them to be unfit
_WITHHELD = CodedWarning(
    "thumbnail-withheld",
    "the image may show who the patient is, as burned-in annotation does, "
    "so its thumbnail is a placeholder",
)
_NO_OVERLAYS = CodedWarning(
    "thumbnail-overlays", "overlays are left out of a thumbnail, since they may name the patient"
)

router = Router("Rendering")


@router.route(f"{STUDY}/thumbnail", "A study's thumbnail", IMAGE_TYPES, _QUERY)
@router.route(f"{SERIES}/thumbnail", "A series' thumbnail", IMAGE_TYPES, _QUERY)
@router.route(f"{INSTANCE}/thumbnail", "An instance's thumbnail", IMAGE_TYPES, _QUERY)
@router.route(f"{FRAMES}/thumbnail", "A frame's thumbnail", IMAGE_TYPES, _QUERY)
async def thumbnail(request: RequestContext) -> Response:
    service, query = request.service, request.query
    if query.get("viewport", "").count(",") > 1:
        raise InvalidRequestError("a thumbnail's viewport must have the form vw,vh")
    media_type = negotiate(request.accept).media_type
    wanted = build_request(_DEFAULTS | query, media_type, service.settings.kernel, _QUERY)
    if not request.address.instance:
        return await _of_study_or_series(request, wanted, ignored(query, _QUERY))
    reply = partial(_reply, request, wanted, ignored(query, _QUERY))
    return await service.instances.on_frame(request.address, [*request.frames, 1][0], reply)


async def _of_study_or_series(
    request: RequestContext, wanted: RenderRequest, warnings: Warnings
) -> Response:
    """It is a placeholder only if no other image is found."""
    service, omissions = request.service, Omissions()
    listed = await service.catalogue.instances(request.address)
    warnings += conflict_warnings(listed)
    whole = with_pictures(service.images, listed, omissions)
    # A truncated cine still shows the frames that it has.
    truncated = [entry for entry in listed if entry.condition is Condition.CUT_SHORT]
    withheld, damaged, unfit = None, 0, 0
    for address, number, of_candidate, burned_in in candidates(whole) + candidates(truncated):
        if damaged > _MAX_DAMAGED or unfit >= _MAX_INSPECTED or (burned_in and withheld):
            break
        try:
            if not (count := await service.catalogue.frames(address)):
                continue
            frame = await service.images.frame(address, min(number, count))
            inspection = await frame.inspection()
            if inspection.condition not in (Condition.SOUND, Condition.CUT_SHORT):
                omissions.add(address, NO_PICTURE[inspection.condition])
            elif inspection.identifying:
                withheld = withheld or frame
            else:
                return await _reply(request, wanted, warnings + of_candidate, frame)
            unfit += 1
        except (UnreadableError, TooLargeError) as error:
            omissions.add_failure(address, error)
            damaged += 1
    if withheld:
        return await _reply(request, wanted, warnings, withheld)
    raise omissions.error(NoPixelsError(NO_IMAGE))


async def _reply(
    request: RequestContext, wanted: RenderRequest, warnings: Warnings, frame: InstanceFrame
) -> Response:
    inspection = await frame.inspection()
    if inspection.identifying:
        return await picture_reply(request, _Placeholder(frame), wanted, (*warnings, _WITHHELD))
    if inspection.has_overlays and not wanted.overlays:
        warnings += (_NO_OVERLAYS,)
    return await picture_reply(request, frame, wanted, warnings, thumbnail=True)


@dataclass
class _Placeholder(Subject):
    withheld: Subject

    async def snapshot(self, request: RenderRequest, urgency: Urgency) -> Snapshot:
        withheld = await self.withheld.snapshot(request, urgency)

        @asynccontextmanager
        async def job() -> AsyncIterator[PlaceholderJob]:
            async with withheld.job() as withheld_job:
                yield PlaceholderJob(withheld_job, request)

        return Snapshot(("placeholder", withheld.versions), job, withheld.lease)
