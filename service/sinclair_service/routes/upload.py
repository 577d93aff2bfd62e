"""POST /render: renders the DICOM file in the body, and keeps nothing."""

import asyncio
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial

from fastapi import Request, Response

from sinclair_engine.errors import TooLargeError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.measure.jobs import IdentifiedInfoJob, ValuesJob
from sinclair_engine.picture.jobs import RenderJob
from sinclair_engine.pool.budget import MIB
from sinclair_engine.request import RenderRequest
from sinclair_service.errors import SlowUploadError
from sinclair_service.query import whole
from sinclair_service.rendering.subject import Snapshot, Subject
from sinclair_service.sources.spool import Write
from sinclair_service.web.context import RequestContext
from sinclair_service.web.disconnects import until_disconnect
from sinclair_service.web.negotiation import IMAGE_TYPES, negotiate
from sinclair_service.web.parameters import PARAMETERS, build_request, ignored
from sinclair_service.web.replies import PictureReply, json_reply
from sinclair_service.web.router import Router
from sinclair_service.web.schema import FROM_1, Parameter
from sinclair_service.web.shapes import SHAPES, shape_of

_MAX_SILENCE = 15
_JSON = "application/json"
_FRAME = Parameter("The frame, from 1.", 1, FROM_1)
_PARAMETERS = {**PARAMETERS, "frame": _FRAME, **SHAPES}
_BODY = {
    "required": True,
    "content": {
        kind: {"schema": {"type": "string", "format": "binary"}}
        for kind in ("application/dicom", "application/octet-stream")
    },
}

router = Router("Rendering")


@router.route(
    "/render",
    "An uploaded file",
    [*IMAGE_TYPES, _JSON],
    _PARAMETERS,
    requestBody=_BODY,
    method="POST",
)
async def render_upload(request: RequestContext) -> Response:
    service, query, wants_info = request.service, request.query, request.accept == _JSON
    media_type = negotiate("" if wants_info else request.accept).media_type
    wanted = build_request(query, media_type, service.settings.kernel)
    frame = whole("frame", query.get("frame", "1"))
    shape = shape_of(query) if wants_info and query.keys() & SHAPES else None
    service.uploads.admit()
    with service.uploads.held():
        spooled = await service.spool.add("", partial(_receive, request))
        try:
            file = spooled.file._replace(keep=False)
            with until_disconnect(request.receive):
                if shape:
                    measured, warnings = await service.pool.run(ValuesJob(file, frame, shape))
                    return json_reply(measured, ignored(query, _PARAMETERS) + warnings)
                if wants_info:
                    return json_reply(await service.pool.run(IdentifiedInfoJob(file, frame)))
                picture = await service.renderer.picture(
                    _Upload(file, spooled.digest, frame), wanted
                )
        finally:
            spooled.discard()
    return PictureReply(request, picture, media_type, ignored(query, _PARAMETERS.keys() - SHAPES))


@dataclass
class _Upload(Subject):
    file: SourceFile
    digest: str
    frame: int

    async def snapshot(self, request: RenderRequest, urgency: Urgency) -> Snapshot:
        job = RenderJob(self.file, self.frame, request)
        return Snapshot((self.digest, self.frame), lambda: nullcontext(job))

    def is_cached(self, urgency: Urgency) -> bool:
        return False


async def _receive(request: RequestContext, write: Write) -> str:
    settings = request.service.settings
    limit = settings.max_upload_mb * MIB
    too_large = TooLargeError(f"the upload is past the limit of {settings.max_upload_mb:g} MiB")
    if int(request.header("content-length") or 0) > limit:
        raise too_large
    count, now = 0, asyncio.get_running_loop().time
    try:
        async with (
            asyncio.timeout(settings.upload_timeout),
            asyncio.timeout(_MAX_SILENCE) as silence,
        ):
            async for piece in Request(request.scope, request.receive).stream():
                silence.reschedule(now() + _MAX_SILENCE)
                count += len(piece)
                if count > limit:
                    raise too_large
                await write(piece)
    except TimeoutError:
        raise SlowUploadError("the upload stalled, or ran past its time limit") from None
    return request.header("content-type")
