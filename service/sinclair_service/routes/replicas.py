"""What replicas ask of the Sinclair that indexes their folder (see `sources/upstream/indexer`).

DICOMweb has no place for a file's version or condition, and refuses a file that is cut short.
"""

import json
from collections.abc import AsyncGenerator
from contextlib import aclosing

from fastapi import Response

from sinclair_engine.errors import InvalidRequestError, NotFoundError
from sinclair_engine.retrieve.jobs import FrameBytesJob
from sinclair_engine.retrieve.offers import ANY_SYNTAX, ANY_TYPE, OCTETS, Offer
from sinclair_engine.retrieve.results import FileLayout
from sinclair_service.environment.source_schemes import kind_of
from sinclair_service.errors import ForbiddenError
from sinclair_service.retrieval.contents import laid_out
from sinclair_service.service import Service
from sinclair_service.sources.interface import Located
from sinclair_service.web.context import RequestContext
from sinclair_service.web.replies import PRIVATE, json_reply
from sinclair_service.web.router import INSTANCE, SERIES, STUDY, Router
from sinclair_service.web.streams import Stream

_LINES = "application/x-ndjson"
_LISTED_IN_A_LINE, _MAX_ROOT = 256, 1024

router = Router()


@router.route("/dicomweb/index")
async def protocol(request: RequestContext) -> Response:
    _folder_service(request)
    return json_reply({"sinclair_index_protocol": 1})


@router.route(f"{STUDY}/index/instances")
@router.route(f"{SERIES}/index/instances")
async def instances(request: RequestContext) -> Response:
    listed = await _folder_service(request).catalogue.instances(request.address)

    async def lines() -> AsyncGenerator[bytes]:
        for at in range(0, len(listed), _LISTED_IN_A_LINE):
            batch = listed[at : at + _LISTED_IN_A_LINE]
            yield json.dumps([(dict(one.values), one.version) for one in batch]).encode() + b"\n"

    return Stream(lines(), _LINES)


@router.route(f"{STUDY}/index/damaged")
@router.route(f"{SERIES}/index/damaged")
async def damaged(request: RequestContext) -> Response:
    return json_reply(await _folder_service(request).catalogue.damaged(request.address))


@router.route(f"{SERIES}/index/metadata")
@router.route(f"{INSTANCE}/index/metadata")
async def metadata(request: RequestContext) -> Response:
    """With links under the replica's `root`, so that it has nothing to parse."""
    if len(root := request.query.get("root", "")) > _MAX_ROOT:
        raise InvalidRequestError(f"root may have up to {_MAX_ROOT} characters")
    pieces = _folder_service(request).catalogue.metadata(request.address, root)

    async def lines() -> AsyncGenerator[bytes]:
        async with aclosing(pieces):
            async for piece, _ in pieces:
                yield piece + b"\n"

    return Stream(lines(), _LINES)


@router.route(f"{INSTANCE}/index")
async def entry(request: RequestContext) -> Response:
    service = _folder_service(request)
    located = await service.store.file(request.address)
    frames = await service.catalogue.frames(request.address)
    return json_reply({"version": located.version, "frames": frames, "nbytes": _size(located)})


@router.route(f"{INSTANCE}/index/file")
async def file(request: RequestContext) -> Response:
    """Its bytes, whatever state it is in. No engine process is needed."""
    service, located = request.service, await _in_the_version_asked_for(request)
    layout = FileLayout("", span=range(_size(located)))
    return Stream(laid_out(located, layout, service.pool, request.outbox), OCTETS)


@router.route(f"{INSTANCE}/index/frames/{{frame}}")
async def stored_frame(request: RequestContext) -> Response:
    """No content if the frame's bytes cannot be cut from the file as they are."""
    located, as_stored = await _in_the_version_asked_for(request), (Offer(ANY_TYPE, ANY_SYNTAX),)
    frame = await request.service.pool.run(FrameBytesJob(located.origin, request.frame, as_stored))
    if frame.pixels:
        return Response(status_code=204, headers=PRIVATE)
    media_type = f"{OCTETS}; transfer-syntax={frame.offer.syntax}"
    return Response(frame.body, headers=PRIVATE, media_type=media_type)


async def _in_the_version_asked_for(request: RequestContext) -> Located:
    located = await _folder_service(request).store.file(request.address)
    if located.version != request.query.get("version"):
        raise NotFoundError("the file is no longer in this version")
    return located


def _folder_service(request: RequestContext) -> Service:
    settings = request.service.settings
    if kind_of(settings.source or ""):
        raise NotFoundError("this service has no index: its source is not a folder")
    if not (settings.retrieve and request.reader.retrieves):
        raise ForbiddenError("the index is open only to those who may retrieve files")
    return request.service


def _size(located: Located) -> int:
    return int(located.file.version.partition("_")[0])  # see `file_version`
