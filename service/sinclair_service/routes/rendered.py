"""DICOMweb's rendered resources (PS3.18 10.4.1.1.3)."""

from functools import lru_cache

from fastapi import Response

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.request import RenderRequest
from sinclair_service.query import split_query
from sinclair_service.rendering.instance_kinds import InstanceKind, check_frames
from sinclair_service.rendering.study_pictures import study_pictures
from sinclair_service.sources.interface import FrameAddress
from sinclair_service.sources.omissions import Omissions
from sinclair_service.web.context import RequestContext
from sinclair_service.web.negotiation import IMAGE_TYPES, MULTIPART, Wrapping, negotiate
from sinclair_service.web.parameters import PARAMETERS, build_request, ignored
from sinclair_service.web.pictures import (
    animation_reply,
    multipart_reply,
    picture_reply,
    pictures_of,
)
from sinclair_service.web.router import FRAMES, INSTANCE, SERIES, STUDY, Router

_ANY = (*IMAGE_TYPES, MULTIPART)
_ONLY_THE_FIRST = CodedWarning(
    "first-frame-only", "this is the first of the image's several frames"
)

router = Router("Rendering")


@router.route(f"{STUDY}/rendered", "A study", [MULTIPART], PARAMETERS, partial=True)
@router.route(f"{SERIES}/rendered", "A series", [MULTIPART], PARAMETERS, partial=True)
@router.route(f"{INSTANCE}/rendered", "An instance", _ANY, PARAMETERS)
@router.route(f"{FRAMES}/rendered", "A frame, or a list of them", _ANY, PARAMETERS)
async def rendered(request: RequestContext) -> Response:
    service, address, numbers = request.service, request.address, request.frames
    wanted, multipart, warnings = _parse(
        request.scope["query_string"],
        request.list_header("accept"),
        service.settings.kernel,
        "always" if len(numbers) > 1 or not address.instance else "if asked",
    )
    if address.instance:
        return await service.instances.use(
            address,
            lambda kind: instance_reply(request, kind, numbers, wanted, warnings, multipart),
        )
    omissions = Omissions()
    pictures = study_pictures(service.images, address, wanted, omissions, request.outbox)
    return multipart_reply(request, pictures, _location, wanted, warnings, omissions)


async def instance_reply(
    request: RequestContext,
    kind: InstanceKind,
    numbers: list[int],
    wanted: RenderRequest,
    warnings: Warnings,
    multipart: bool = False,
) -> Response:
    """With no frame named, a cine gives an animation, or else its first frame.

    The frames of any other kind of instance are never served in part, so they come as multipart.
    """
    address = request.address
    count = 1 if len(numbers) == 1 and not multipart else await kind.count(address)
    if not multipart and (count == 1 or (kind.is_cine and not wanted.format.animation)):
        frame = await kind.frame(address, numbers[0] if numbers else 1)
        warnings += (_ONLY_THE_FIRST,) if count > 1 else ()
        return await picture_reply(request, frame, wanted, warnings)
    check_frames(numbers, count)
    places = ((address, number) for number in numbers or range(1, count + 1))
    pictures = pictures_of(request, places, lambda place: kind.frame(*place), wanted)
    if kind.is_cine and not multipart:
        return animation_reply(request, pictures, wanted, warnings)
    return multipart_reply(request, pictures, _location, wanted, warnings)


def _location(place: FrameAddress) -> str:
    return f"/dicomweb{place[0].path}/frames/{place[1]}/rendered"


@lru_cache(maxsize=256)
def _parse(
    query_string: bytes, accept: str, kernel: str, wrapping: Wrapping
) -> tuple[RenderRequest, bool, Warnings]:
    query = split_query(query_string)
    media_type, multipart = negotiate(query.get("accept") or accept, wrapping)
    return build_request(query, media_type, kernel), multipart, ignored(query, PARAMETERS)
