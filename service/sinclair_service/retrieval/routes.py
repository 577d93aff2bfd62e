"""WADO-RS retrieval of files, frames and bulk data (PS3.18 10.4)."""

import re
from collections.abc import Awaitable, Callable
from contextlib import aclosing

from fastapi import Response

from sinclair_engine.errors import NotFoundError, NotOfferedError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.retrieve.offers import (
    ANY_TYPE,
    DICOM,
    OCTETS,
    Preferences,
    file_syntax,
    frame_offer,
)
from sinclair_service.errors import ForbiddenError
from sinclair_service.rendering.instance_kinds import check_frames
from sinclair_service.retrieval.contents import head_of
from sinclair_service.retrieval.retriever import Retriever
from sinclair_service.retrieval.studies import NO_BULK_DATA, StudyRetriever
from sinclair_service.sources.links import PIXEL_TAGS
from sinclair_service.sources.omissions import Omissions
from sinclair_service.web.context import RequestContext
from sinclair_service.web.negotiation import MULTIPART, preferences_of
from sinclair_service.web.parts import Framing, Parts
from sinclair_service.web.replies import PRIVATE, warning_headers
from sinclair_service.web.router import FRAMES, INSTANCE, SERIES, STUDY, Router
from sinclair_service.web.streams import joined_reply, parts_reply

_BULK_PATH = re.compile(r"([0-9A-F]{8}\.[0-9]{1,9}\.){0,32}[0-9A-F]{8}", re.IGNORECASE)

router = Router("Retrieving")


@router.route(STUDY, "A study's files", [MULTIPART], partial=True)
@router.route(SERIES, "A series' files", [MULTIPART], partial=True)
@router.route(INSTANCE, "An instance's file", [MULTIPART, DICOM])
async def files(request: RequestContext) -> Response:
    preferences, wrapped = _negotiate(request, DICOM, may_be_bare=bool(request.address.instance))
    kinds = [offer.kind for offer in preferences if offer.kind in (DICOM, ANY_TYPE, OCTETS)]
    if wrapped and kinds[:1] == [OCTETS]:  # an older way to ask for bulk data (PS3.18 10.4.4)
        return _bulk_reply(request, preferences, only_pixels=False)
    return file_reply(request, preferences, wrapped)


def file_reply(request: RequestContext, preferences: Preferences, wrapped: bool) -> Response:
    _check_retrieval(request)
    file_syntax(tuple(offer._replace(syntax="") for offer in preferences), "")  # a file at all?
    service, address, omissions = request.service, request.address, Omissions()

    async def the_file() -> Parts:
        located = await service.store.file(address)
        yield await Retriever(request).file(address, located, preferences)

    studies = StudyRetriever(request)
    parts = the_file() if address.instance else studies.files(address, preferences, omissions)
    return parts_reply(request, parts, wrapped, omissions=omissions)


@router.route(FRAMES, "Frames, as stored or decoded", [MULTIPART, OCTETS])
async def frames(request: RequestContext) -> Response:
    service, address, numbers = request.service, request.address, request.frames
    preferences, wrapped = _negotiate(request, OCTETS, may_be_bare=len(numbers) == 1)
    retriever = Retriever(request)
    if len(numbers) > 1:
        check_frames(numbers, await service.images.count(address))
        return parts_reply(request, retriever.frames(address, numbers, preferences), wrapped)

    # A viewer asks for a hundred of these at once, and waits for each.
    frame = await retriever.frame(address, numbers[0], preferences, Urgency.NOW)
    path, framing = f"{address.path}/frames/{numbers[0]}", Framing(service.settings.prefix, wrapped)
    head = head_of(path, frame.offer, len(frame.body), frame.warnings)
    content = [framing.head(head), frame.body, framing.end_of_part + framing.end]
    headers = PRIVATE | warning_headers(frame.warnings)
    return joined_reply(request, content, headers, framing.content_type(head))


@router.route(f"{INSTANCE}/bulkdata/{{path}}", "What a BulkDataURI names", [MULTIPART])
async def bulk_data(request: RequestContext) -> Response:
    retriever, address = Retriever(request), request.address
    path = request.path_parameters["path"].upper()
    preferences, wrapped = _negotiate(request, OCTETS, may_be_bare=True)
    if not _BULK_PATH.fullmatch(path):
        raise NotFoundError("the instance has no such bulk data")
    if path in PIXEL_TAGS:  # bare, it must be one part, and so uncompressed
        plain = tuple(offer._replace(syntax=offer.syntax.strip("*")) for offer in preferences)
        only = preferences if wrapped else (frame_offer(plain, ""),)
        parts = _prepared(lambda: retriever.pixel_data(address, only, path))
        return parts_reply(request, parts, wrapped)
    frame_offer(preferences, "")
    return parts_reply(request, _prepared(lambda: retriever.bulk(address, path)), wrapped)


@router.route(f"{STUDY}/bulkdata", "A study's bulk data", [MULTIPART], partial=True)
@router.route(f"{SERIES}/bulkdata", "A series' bulk data", [MULTIPART], partial=True)
@router.route(f"{INSTANCE}/bulkdata", "An instance's bulk data", [MULTIPART])
@router.route(f"{STUDY}/pixeldata", "A study's pixels", [MULTIPART], partial=True)
@router.route(f"{SERIES}/pixeldata", "A series' pixels", [MULTIPART], partial=True)
@router.route(f"{INSTANCE}/pixeldata", "An instance's pixels", [MULTIPART])
async def all_bulk_data(request: RequestContext) -> Response:
    preferences, _ = _negotiate(request, OCTETS, may_be_bare=False)
    return _bulk_reply(request, preferences, request.scope["path"].endswith("/pixeldata"))


def _bulk_reply(request: RequestContext, preferences: Preferences, only_pixels: bool) -> Response:
    address, omissions = request.address, Omissions()
    if not only_pixels:
        frame_offer(preferences, "")  # all but the pixels can only be an octet stream
    if address.instance:
        parts = _prepared(lambda: Retriever(request).all_bulk(address, preferences, only_pixels))
    else:
        parts = StudyRetriever(request).bulk_data(address, preferences, only_pixels, omissions)
    return parts_reply(request, parts, wrapped=True, omissions=omissions)


async def _prepared(prepare: Callable[[], Awaitable[Parts]]) -> Parts:
    """So that the preparation counts as part of the stream, and ends when its client leaves."""
    async with aclosing(await prepare()) as parts:
        if (first := await anext(parts, None)) is None:
            raise NotOfferedError(NO_BULK_DATA)
        yield first
        async for part in parts:
            yield part


def _check_retrieval(request: RequestContext) -> None:
    if not request.service.settings.retrieve:
        raise ForbiddenError("this service gives pictures only: SINCLAIR_RETRIEVE is false")
    if not request.reader.retrieves:
        raise ForbiddenError("this signature opens pictures only; sign with retrieve=true")


def _negotiate(
    request: RequestContext, default: str, may_be_bare: bool
) -> tuple[Preferences, bool]:
    _check_retrieval(request)
    return preferences_of(request.accept, default, may_be_bare)
