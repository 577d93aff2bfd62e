"""WADO-RS retrieval of files, frames and bulk data (PS3.18 10.4)."""

import re
import secrets
from collections.abc import AsyncGenerator
from contextlib import aclosing
from urllib.parse import quote

from fastapi import Request, Response

from sinclair_engine.errors import NoPixelsError, NotFoundError
from sinclair_engine.pool.queues import Urgency
from sinclair_engine.retrieve.offers import DICOM, OCTETS, Form, Wishes, file_syntax, frame_form
from sinclair_service.errors import ForbiddenError
from sinclair_service.query import split_query
from sinclair_service.retrieval.retriever import Content
from sinclair_service.sources.interface import Address
from sinclair_service.sources.links import PIXEL_TAGS
from sinclair_service.web.negotiation import MULTIPART, wishes_of
from sinclair_service.web.openapi import describe
from sinclair_service.web.pictures import FRAMES, INSTANCE, SERIES, STUDY, address_of, frames_of
from sinclair_service.web.replies import PRIVATE, warning_header, while_connected
from sinclair_service.web.router import new_router
from sinclair_service.web.state import reader_of, state_of
from sinclair_service.web.streams import Stream

_BULK_PATH = re.compile(r"([0-9A-F]{8}\.[0-9]{1,9}\.){0,32}[0-9A-F]{8}", re.IGNORECASE)
_SMALL = 4 << 20  # a frame that is sent at once, and does not count as a stream

router = new_router("Retrieving")


@router.get(**describe(STUDY, "A study's files", [MULTIPART]))
@router.get(**describe(SERIES, "A series' files", [MULTIPART]))
@router.get(**describe(INSTANCE, "An instance's file", [MULTIPART, DICOM]))
async def files(request: Request) -> Response:
    address = address_of(request)
    wishes, wrapped = _negotiate(request, DICOM, may_be_bare=bool(address.instance))
    return file_reply(request, address, wishes, wrapped)


def file_reply(request: Request, address: Address, wishes: Wishes, wrapped: bool) -> Response:
    check_retrieval(request)
    file_syntax(tuple(wish._replace(syntax="") for wish in wishes), "")  # is it a file at all?
    return _stream(request, state_of(request).retriever.files(address, wishes), wrapped)


@router.get(**describe(FRAMES, "Frames, as stored or decoded", [MULTIPART, OCTETS]))
async def frames(request: Request) -> Response:
    state, address, numbers = state_of(request), address_of(request), frames_of(request)
    wishes, wrapped = _negotiate(request, OCTETS, may_be_bare=len(numbers) == 1)
    if len(numbers) > 1:
        if not (count := await state.source.frames(address)):
            raise NoPixelsError("the object is not an image: it has no pixel data")
        if not all(1 <= number <= count for number in numbers):
            raise NotFoundError(f"there is no such frame: they run from 1 to {count}")
        return _stream(request, state.retriever.frames(address, numbers, wishes), wrapped)

    # A viewer asks for a hundred of these at once, and waits for each.
    work = state.retriever.frame(address, numbers[0], wishes, Urgency.NOW)
    frame, boundary = await while_connected(request, work), secrets.token_hex(16) * wrapped
    path = f"{address.path}/frames/{numbers[0]}"
    kind, head = _opening(request, path, frame.form, frame.warnings, boundary)
    body = b"".join([head, frame.body, f"\r\n--{boundary}--\r\n".encode() * wrapped])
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
    wishes, wrapped = _negotiate(request, OCTETS, may_be_bare=True)
    if not _BULK_PATH.fullmatch(path):
        raise NotFoundError("the instance has no such bulk data")
    if path in PIXEL_TAGS:  # bare, it must be one part, and so uncompressed
        plain = tuple(wish._replace(syntax=wish.syntax.strip("*")) for wish in wishes)
        only = wishes if wrapped else (frame_form(plain, ""),)
        return _stream(request, retriever.pixel_data(address, only), wrapped)
    frame_form(wishes, "")
    return _stream(request, retriever.bulk(address, path), wrapped)


def check_retrieval(request: Request) -> None:
    if not state_of(request).settings.retrieve:
        raise ForbiddenError("this service gives pictures only: SINCLAIR_RETRIEVE is false")
    if not reader_of(request).retrieves:
        raise ForbiddenError("this signature opens pictures only; sign with retrieve=true")


def _negotiate(request: Request, default: str, may_be_bare: bool) -> tuple[Wishes, bool]:
    check_retrieval(request)
    accept = split_query(request.scope["query_string"]).get("accept")
    return wishes_of(accept or ", ".join(request.headers.getlist("accept")), default, may_be_bare)


def _opening(
    request: Request, path: str, form: Form, warnings: tuple[str, ...], boundary: str
) -> tuple[str, bytes]:
    """The reply's type, and the part's head. With no boundary, the part is the reply."""
    if not boundary:
        return str(form), b""
    location = f"{state_of(request).settings.prefix}/dicomweb{quote(path)}"
    headers = {"Content-Type": str(form), "Content-Location": location, **warning_header(warnings)}
    lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    kind = f'{MULTIPART}; type="{form.kind}"; boundary={boundary}'
    return kind, f"--{boundary}\r\n{lines}\r\n".encode()


def _stream(request: Request, contents: AsyncGenerator[Content], wrapped: bool) -> Stream:
    boundary = secrets.token_hex(16) * wrapped

    async def pieces() -> AsyncGenerator[bytes]:
        waiting = b""
        async with aclosing(contents):
            async for path, form, own, warnings in contents:
                kind, head = _opening(request, path, form, warnings, boundary)
                stream.headers.update({"Content-Type": kind, **warning_header(warnings)})
                waiting += head
                async with aclosing(own):
                    async for piece in own:
                        yield waiting + piece
                        waiting = b""
                waiting += b"\r\n" * wrapped
        yield waiting + f"--{boundary}--\r\n".encode() * wrapped

    stream = Stream(pieces(), MULTIPART, {})
    return stream
