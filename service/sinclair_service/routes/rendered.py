"""DICOMweb's rendered resources and thumbnails (PS3.18 10.4.1.1.3 and 10.4.1.1.4)."""

from functools import lru_cache

from fastapi import Request, Response

from sinclair_engine.errors import InvalidRequestError, NoPixelsError
from sinclair_engine.request import RenderRequest
from sinclair_service.query import split_query
from sinclair_service.sources.interface import Address
from sinclair_service.sources.omissions import Omissions
from sinclair_service.web import streams
from sinclair_service.web.negotiation import IMAGE_TYPES, MULTIPART, Parts, negotiate
from sinclair_service.web.openapi import describe
from sinclair_service.web.parameters import PARAMETERS, build_request, ignored, without
from sinclair_service.web.pictures import (
    FRAMES,
    INSTANCE,
    SERIES,
    STUDY,
    address_of,
    frame_picture,
    frames_of,
    many_pictures,
    one_picture,
)
from sinclair_service.web.replies import while_connected
from sinclair_service.web.router import new_router
from sinclair_service.web.state import state_of
from sinclair_service.web.study_pictures import study_pictures
from sinclair_service.web.thumbnail_replies import instance_thumbnail, study_thumbnail

_ANY = (*IMAGE_TYPES, MULTIPART)
_THUMBNAIL = without("zoom", "center", "annotation")

router = new_router("Rendering")


@router.get(**describe(f"{STUDY}/rendered", "A study", [MULTIPART], PARAMETERS, partial=True))
@router.get(**describe(f"{SERIES}/rendered", "A series", [MULTIPART], PARAMETERS, partial=True))
@router.get(**describe(f"{INSTANCE}/rendered", "An instance", _ANY, PARAMETERS))
@router.get(**describe(f"{FRAMES}/rendered", "A frame, or a list of them", _ANY, PARAMETERS))
async def rendered(request: Request) -> Response:
    state, address, numbers = state_of(request), address_of(request), frames_of(request)
    several = len(numbers) > 1 or not address.instance
    wanted, multipart, warnings = _parse(
        request.scope["query_string"],
        request.scope["fields"].get(b"accept", b""),
        state.settings.kernel,
        "always" if several else "if asked",
    )
    if not multipart and numbers:
        return await frame_picture(request, address, numbers[0], wanted, warnings)
    if not multipart:
        try:
            return await instance_reply(request, address, None, wanted, warnings)
        except NoPixelsError:
            places = (await while_connected(request, state.presented_frames.of(address))).places
        if len(places) == 1:  # a presentation state is never served in part
            return await one_picture(request, *places[0], wanted, warnings, presentation=address)
    omissions = Omissions()
    if address.instance:
        parts = many_pictures(state, address, numbers, wanted)
    else:
        parts = study_pictures(state, address, wanted, omissions)
    return streams.multipart(parts, wanted.media_type, state.settings.prefix, warnings, omissions)


async def instance_reply(
    request: Request,
    address: Address,
    frame: int | None,
    wanted: RenderRequest,
    warnings: tuple[str, ...],
) -> Response:
    """With no frame named, a multi-frame instance gives an animated GIF, or else its first."""
    state = state_of(request)
    if (
        frame is None
        and wanted.media_type == "image/gif"
        and await state.source.catalogue.frames(address) > 1
    ):
        return streams.animation(many_pictures(state, address, None, wanted), warnings)
    return await one_picture(request, address, 1 if frame is None else frame, wanted, warnings)


@router.get(**describe(f"{STUDY}/thumbnail", "A study's thumbnail", IMAGE_TYPES, _THUMBNAIL))
@router.get(**describe(f"{SERIES}/thumbnail", "A series' thumbnail", IMAGE_TYPES, _THUMBNAIL))
@router.get(**describe(f"{INSTANCE}/thumbnail", "An instance's thumbnail", IMAGE_TYPES, _THUMBNAIL))
@router.get(**describe(f"{FRAMES}/thumbnail", "A frame's thumbnail", IMAGE_TYPES, _THUMBNAIL))
async def thumbnail(request: Request) -> Response:
    state, address = state_of(request), address_of(request)
    query = split_query(request.scope["query_string"])
    if query.get("viewport", "").count(",") > 1:
        raise InvalidRequestError("a thumbnail's viewport must have the form vw,vh")
    media_type = negotiate(query.get("accept") or request.headers.get("accept", "")).media_type
    defaults = {"viewport": "256,256", "overlays": "false"}
    wanted = build_request(defaults | query, media_type, state.settings.kernel, _THUMBNAIL)
    warnings = ignored(query, _THUMBNAIL)
    if address.instance:
        work = instance_thumbnail(request, address, [*frames_of(request), 1][0], wanted, warnings)
    else:
        work = study_thumbnail(request, address, wanted, warnings)
    return await while_connected(request, work)


@lru_cache(maxsize=256)
def _parse(
    query_string: bytes, accept: bytes, kernel: str, parts: Parts
) -> tuple[RenderRequest, bool, tuple[str, ...]]:
    query = split_query(query_string)
    media_type, multipart = negotiate(query.get("accept") or accept.decode("latin-1"), parts)
    return build_request(query, media_type, kernel), multipart, ignored(query, PARAMETERS)
