"""POST /render: renders the DICOM file in the body, and keeps nothing."""

import asyncio
from functools import partial
from time import perf_counter
from typing import Any

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from sinclair_engine.errors import BusyError, TooLargeError
from sinclair_engine.jobs.job import Job
from sinclair_engine.measure.jobs import InfoJob, ValuesJob
from sinclair_engine.picture.jobs import RenderJob
from sinclair_engine.pool.budget import MIB
from sinclair_service.errors import SlowUploadError
from sinclair_service.query import split_query, whole
from sinclair_service.rendering.renderer import Picture
from sinclair_service.settings import Settings
from sinclair_service.sources.spool import Write
from sinclair_service.web.negotiation import IMAGE_TYPES, negotiate
from sinclair_service.web.openapi import describe
from sinclair_service.web.parameters import PARAMETERS, Parameter, build_request, ignored
from sinclair_service.web.replies import PRIVATE, PictureReply, while_connected
from sinclair_service.web.router import new_router
from sinclair_service.web.shapes import SHAPES, shape_of, values_reply
from sinclair_service.web.state import state_of

_MAX_SILENCE = 15
_JSON = "application/json"
_FRAME = Parameter("The frame, from 1.", 1, {"type": "integer", "minimum": 1})
_PARAMETERS = {**PARAMETERS, "frame": _FRAME, **SHAPES}
_BODY = {
    "required": True,
    "content": {
        kind: {"schema": {"type": "string", "format": "binary"}}
        for kind in ("application/dicom", "application/octet-stream")
    },
}

router = new_router("Rendering")


@router.post(
    **describe("/render", "An uploaded file", [*IMAGE_TYPES, _JSON], _PARAMETERS, requestBody=_BODY)
)
async def render_upload(request: Request) -> Response:
    started, state = perf_counter(), state_of(request)
    query = split_query(request.scope["query_string"])
    accept = query.get("accept") or request.headers.get("accept", "")
    wants_info = accept == _JSON
    media_type = negotiate("" if wants_info else accept).media_type
    wanted = build_request(query, media_type, state.settings.kernel)
    frame = whole("frame", query.get("frame", "1"))
    shape = shape_of(query) if wants_info and query.keys() & SHAPES else None
    if state.uploads.locked():
        raise BusyError("too many uploads are under way; try again shortly")
    async with state.uploads:
        spooled = await state.spool.add("", partial(_receive, request, state.settings))
        try:
            file = spooled.file._replace(keep=False)
            job: Job[Any] = InfoJob(file, frame) if wants_info else RenderJob(file, frame, wanted)
            job = ValuesJob(file, frame, shape) if shape else job
            rendered = await while_connected(request, state.pool.run(job))
        finally:
            spooled.discard()
    if shape:
        return values_reply(rendered, ignored(query, _PARAMETERS))
    if wants_info:
        return JSONResponse(rendered, headers=PRIVATE)
    picture = Picture(
        state.renderer.etag(spooled.digest, frame, request=wanted), rendered, hit=False
    )
    return PictureReply(picture, media_type, ignored(query, _PARAMETERS.keys() - SHAPES), started)


async def _receive(request: Request, settings: Settings, write: Write) -> str:
    limit = settings.max_upload_mb * MIB
    too_large = TooLargeError(f"the upload is past the limit of {settings.max_upload_mb:g} MiB")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    count, now = 0, asyncio.get_running_loop().time
    try:
        async with (
            asyncio.timeout(settings.upload_timeout),
            asyncio.timeout(_MAX_SILENCE) as silence,
        ):
            async for piece in request.stream():
                silence.reschedule(now() + _MAX_SILENCE)
                count += len(piece)
                if count > limit:
                    raise too_large
                await write(piece)
    except TimeoutError:
        raise SlowUploadError("the upload stalled, or ran past its time limit") from None
    return request.headers.get("content-type", "")
