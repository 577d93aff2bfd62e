"""DICOMweb's rendered resources (PS3.18 10.4.1.1.3)."""

from functools import lru_cache, partial
from time import perf_counter

from fastapi import APIRouter, Request, Response

from sinclair_engine.request import RenderRequest
from sinclair_service.negotiation import IMAGE_TYPES, negotiate
from sinclair_service.openapi import describe
from sinclair_service.parameters import PARAMETERS, build_request
from sinclair_service.query import split_query, unknown, whole
from sinclair_service.replies import picture_reply, while_connected
from sinclair_service.service import service_of
from sinclair_service.sources.base import Address

INSTANCE = "/dicomweb/studies/{study}/series/{series}/instances/{instance}"

router = APIRouter(tags=["Rendering"], default_response_class=Response)


@router.get(
    **describe(f"{INSTANCE}/frames/{{frame}}/rendered", "One frame", IMAGE_TYPES, PARAMETERS)
)
@router.get(**describe(f"{INSTANCE}/rendered", "An instance", IMAGE_TYPES, PARAMETERS))
async def rendered(request: Request) -> Response:
    started, service, path = perf_counter(), service_of(request), request.path_params
    wanted, warnings = _parse(
        request.scope["query_string"], request.headers.get("accept", ""), service.settings.kernel
    )
    picture = await service.renderer.picture(
        Address(path["study"], path["series"], path["instance"]),
        whole("the frame number", path.get("frame", "1")),
        wanted,
        request.headers.get("if-none-match", ""),
        partial(while_connected, request),
    )
    return picture_reply(picture, wanted.media_type, warnings, started)


@lru_cache(maxsize=256)
def _parse(query_string: bytes, accept: str, kernel: str) -> tuple[RenderRequest, tuple[str, ...]]:
    query = split_query(query_string)
    media_type = negotiate(query.get("accept") or accept)
    return build_request(query, media_type, kernel), unknown(query, PARAMETERS)
