"""WADO-RS retrieval of files, frames and bulk data (PS3.18 10.4)."""

import re
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing

from fastapi import Request, Response

from sinclair_engine.errors import NoPixelsError, NotFoundError, NotOfferedError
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
from sinclair_service.query import split_query
from sinclair_service.retrieval.replies import one_part, parts_reply
from sinclair_service.retrieval.retriever import Contents
from sinclair_service.retrieval.studies import NO_BULK_DATA
from sinclair_service.sources.interface import Address
from sinclair_service.sources.links import PIXEL_TAGS
from sinclair_service.sources.omissions import Omissions
from sinclair_service.web.negotiation import MULTIPART, preferences_of
from sinclair_service.web.openapi import describe
from sinclair_service.web.pictures import FRAMES, INSTANCE, SERIES, STUDY, address_of, frames_of
from sinclair_service.web.replies import PRIVATE, warning_header, while_connected
from sinclair_service.web.router import new_router
from sinclair_service.web.state import reader_of, state_of
from sinclair_service.web.streams import Stream

_BULK_PATH = re.compile(r"([0-9A-F]{8}\.[0-9]{1,9}\.){0,32}[0-9A-F]{8}", re.IGNORECASE)
_SMALL = 4 << 20  # a frame that is sent at once, and does not count as a stream

router = new_router("Retrieving")


@router.get(**describe(STUDY, "A study's files", [MULTIPART], partial=True))
@router.get(**describe(SERIES, "A series' files", [MULTIPART], partial=True))
@router.get(**describe(INSTANCE, "An instance's file", [MULTIPART, DICOM]))
async def files(request: Request) -> Response:
    address = address_of(request)
    preferences, wrapped = _negotiate(request, DICOM, may_be_bare=bool(address.instance))
    kinds = [
        preference.kind
        for preference in preferences
        if preference.kind in (DICOM, ANY_TYPE, OCTETS)
    ]
    if wrapped and kinds[:1] == [OCTETS]:  # an older way to ask for bulk data (PS3.18 10.4.4)
        return _bulk_reply(request, preferences, only_pixels=False)
    return file_reply(request, address, preferences, wrapped)


def file_reply(
    request: Request, address: Address, preferences: Preferences, wrapped: bool
) -> Response:
    check_retrieval(request)
    file_syntax(
        tuple(preference._replace(syntax="") for preference in preferences), ""
    )  # is it a file at all?
    state, omissions = state_of(request), Omissions()

    async def the_file() -> Contents:
        yield await state.retriever.file(
            address, await state.source.store.file(address), preferences
        )

    contents = (
        the_file() if address.instance else state.studies.files(address, preferences, omissions)
    )
    return parts_reply(request, contents, wrapped, omissions)


@router.get(**describe(FRAMES, "Frames, as stored or decoded", [MULTIPART, OCTETS]))
async def frames(request: Request) -> Response:
    state, address, numbers = state_of(request), address_of(request), frames_of(request)
    preferences, wrapped = _negotiate(request, OCTETS, may_be_bare=len(numbers) == 1)
    if len(numbers) > 1:
        if not (count := await state.source.catalogue.frames(address)):
            raise NoPixelsError("the object is not an image: it has no pixel data")
        if not all(1 <= number <= count for number in numbers):
            raise NotFoundError(f"there is no such frame: they run from 1 to {count}")
        return parts_reply(request, state.retriever.frames(address, numbers, preferences), wrapped)

    # A viewer asks for a hundred of these at once, and waits for each.
    work = state.retriever.frame(address, numbers[0], preferences, Urgency.NOW)
    frame = await while_connected(request, work)
    kind, body = one_part(request, f"{address.path}/frames/{numbers[0]}", frame, wrapped)
    headers = PRIVATE | warning_header(frame.warnings)
    if len(body) <= _SMALL:
        return Response(body, headers=headers, media_type=kind)

    async def pieces() -> AsyncGenerator[bytes]:
        with state.pool.budget.holding(len(body)):
            for start in range(0, len(body), _SMALL):
                yield body[start : start + _SMALL]

    return Stream(pieces(), kind, headers)


@router.get(**describe(f"{INSTANCE}/bulkdata/{{path}}", "What a BulkDataURI names", [MULTIPART]))
async def bulk_data(request: Request) -> Response:
    retriever, address = state_of(request).retriever, address_of(request)
    path = request.path_params["path"].upper()
    preferences, wrapped = _negotiate(request, OCTETS, may_be_bare=True)
    if not _BULK_PATH.fullmatch(path):
        raise NotFoundError("the instance has no such bulk data")
    if path in PIXEL_TAGS:  # bare, it must be one part, and so uncompressed
        plain = tuple(
            preference._replace(syntax=preference.syntax.strip("*")) for preference in preferences
        )
        only = preferences if wrapped else (frame_offer(plain, ""),)
        contents = _prepared(lambda: retriever.pixel_data(address, only, path))
        return parts_reply(request, contents, wrapped)
    frame_offer(preferences, "")
    return parts_reply(request, _prepared(lambda: retriever.bulk(address, path)), wrapped)


@router.get(**describe(f"{STUDY}/bulkdata", "A study's bulk data", [MULTIPART], partial=True))
@router.get(**describe(f"{SERIES}/bulkdata", "A series' bulk data", [MULTIPART], partial=True))
@router.get(**describe(f"{INSTANCE}/bulkdata", "An instance's bulk data", [MULTIPART]))
@router.get(**describe(f"{STUDY}/pixeldata", "A study's pixels", [MULTIPART], partial=True))
@router.get(**describe(f"{SERIES}/pixeldata", "A series' pixels", [MULTIPART], partial=True))
@router.get(**describe(f"{INSTANCE}/pixeldata", "An instance's pixels", [MULTIPART]))
async def all_bulk_data(request: Request) -> Response:
    preferences, _ = _negotiate(request, OCTETS, may_be_bare=False)
    return _bulk_reply(request, preferences, request.scope["route"].path.endswith("/pixeldata"))


def _bulk_reply(request: Request, preferences: Preferences, only_pixels: bool) -> Response:
    state, address, omissions = state_of(request), address_of(request), Omissions()
    if not only_pixels:
        frame_offer(preferences, "")  # all but the pixels can only be an octet stream
    if address.instance:
        contents = _prepared(lambda: state.retriever.all_bulk(address, preferences, only_pixels))
    else:
        contents = state.studies.bulk_data(address, preferences, only_pixels, omissions)
    return parts_reply(request, contents, wrapped=True, omissions=omissions)


async def _prepared(prepare: Callable[[], Awaitable[Contents]]) -> Contents:
    """So that the preparation counts as part of the stream, and ends when its client leaves."""
    async with aclosing(await prepare()) as contents:
        if (first := await anext(contents, None)) is None:
            raise NotOfferedError(NO_BULK_DATA)
        yield first
        async for content in contents:
            yield content


def check_retrieval(request: Request) -> None:
    if not state_of(request).settings.retrieve:
        raise ForbiddenError("this service gives pictures only: SINCLAIR_RETRIEVE is false")
    if not reader_of(request).retrieves:
        raise ForbiddenError("this signature opens pictures only; sign with retrieve=true")


def _negotiate(request: Request, default: str, may_be_bare: bool) -> tuple[Preferences, bool]:
    check_retrieval(request)
    accept = split_query(request.scope["query_string"]).get("accept")
    return preferences_of(
        accept or ", ".join(request.headers.getlist("accept")), default, may_be_bare
    )
