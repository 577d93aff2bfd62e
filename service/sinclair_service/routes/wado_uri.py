"""WADO-URI, rendered (PS3.18 9.5). Its parameters are translated into those of WADO-RS."""

import re
from dataclasses import replace
from decimal import Decimal

from fastapi import Request, Response

from sinclair_engine.errors import (
    InvalidRequestError,
    NoPixelsError,
    NotFoundError,
    NotOfferedError,
)
from sinclair_engine.request import Region, RenderRequest
from sinclair_engine.retrieve.offers import DICOM, Offer
from sinclair_service.query import decimal, fields, split_query, whole
from sinclair_service.retrieval.routes import file_reply
from sinclair_service.routes.rendered import instance_reply
from sinclair_service.sources.interface import Address
from sinclair_service.web.negotiation import IMAGE_TYPES, accepts_only_files, negotiate
from sinclair_service.web.openapi import describe
from sinclair_service.web.parameters import Parameter, build_request, ignored, without
from sinclair_service.web.pictures import one_picture
from sinclair_service.web.replies import while_connected
from sinclair_service.web.router import new_router
from sinclair_service.web.state import state_of

_TEXT, _COUNT, _NUMBER = {"type": "string"}, {"type": "integer", "minimum": 1}, {"type": "number"}
_UNBOUNDED = 10**9
_UIDS = ("studyUID", "seriesUID", "objectUID")
_STATE = ("presentationSeriesUID", "presentationUID")
_ONLY_THE_FIRST = (
    "the presentation state is for several frames of this image, and this is the first"
)
_FOR_FILES = ("requestType", *_UIDS, "contentType", "transferSyntax")
_SHARED = without("viewport", "center", "zoom", "window", "quality", "accept")
_QUERY = {
    "requestType": Parameter("Always `WADO`.", "WADO", {"type": "string", "enum": ["WADO"]}),
    **{name: Parameter("Required.", f"2.25.{n}", _TEXT) for n, name in enumerate(_UIDS, 1)},
    "contentType": Parameter("The reply's type. It beats the Accept header.", "image/png", _TEXT),
    "transferSyntax": Parameter("For `application/dicom`: a UID, or `*`.", "*", _TEXT),
    "frameNumber": Parameter("The frame, from 1.", 1, _COUNT),
    "imageAnnotation": Parameter("Another name for `annotation`.", "patient", _TEXT),
    "imageQuality": Parameter("The JPEG quality.", 90, _COUNT),
    "rows": Parameter("The greatest height.", 600, _COUNT),
    "columns": Parameter("The greatest width.", 800, _COUNT),
    "region": Parameter("`xmin,ymin,xmax,ymax`, each from 0 to 1.", "0,0,0.5,0.5", _TEXT),
    "windowCenter": Parameter("With `windowWidth`.", 40, _NUMBER),
    "windowWidth": Parameter("With `windowCenter`.", 400, _NUMBER),
    "presentationUID": Parameter("A presentation state to apply.", "2.25.5", _TEXT),
    "presentationSeriesUID": Parameter("That state's series.", "2.25.4", _TEXT),
    **_SHARED,
}

router = new_router("Rendering")


@router.get(**describe("/wado", "An instance, by WADO-URI", (*IMAGE_TYPES, DICOM), _QUERY))
async def wado(request: Request) -> Response:
    state, query = state_of(request), split_query(request.scope["query_string"])
    if query.get("requestType") != "WADO" or not all(map(query.get, _UIDS)):
        raise InvalidRequestError("give requestType=WADO, studyUID, seriesUID and objectUID")
    if "anonymize" in query:
        raise InvalidRequestError("anonymize is not offered: text in the pixels cannot be removed")
    address, frame = Address(*(query[name] for name in _UIDS)), None
    accept = query.get("contentType") or request.headers.get("accept", "")
    if _asks_for_the_file(query.get("contentType", ""), accept):
        return _file(request, address, query)
    if "imageAnnotation" in query:
        query["annotation"] = f"{query.get('annotation', '')},{query['imageAnnotation']}"
    wanted = build_request(_translated(query), negotiate(accept).media_type, state.settings.kernel)
    if "region" in query:
        wanted = replace(wanted, view=replace(wanted.view, region=_region(query["region"])))

    if query.keys() & _STATE:
        return await _presented(request, address, query, wanted)
    if "frameNumber" in query:
        frame = whole("frameNumber", query["frameNumber"])
        frames = await state.source.catalogue.frames(address)
        if frames and not 1 <= frame <= frames:
            raise InvalidRequestError(f"frameNumber must be from 1 to {frames}")
    return await instance_reply(request, address, frame, wanted, ignored(query, _QUERY))


def _asks_for_the_file(content_type: str, accept: str) -> bool:
    """With no contentType, the Accept header selects the transaction (PS3.18 9.3)."""
    if content_type:
        return re.split("[ ,;]", content_type.lower())[0] == DICOM
    return accepts_only_files(accept)


async def _presented(
    request: Request, image: Address, query: dict[str, str], wanted: RenderRequest
) -> Response:
    """PS3.18 9.5.1.2.7."""
    if not all(map(query.get, _STATE)):
        raise InvalidRequestError(
            "presentationUID and presentationSeriesUID must be given together"
        )
    if "frameNumber" in query:
        raise InvalidRequestError(
            "a presentation state names its own frames; leave out frameNumber"
        )
    state, presentation = state_of(request), Address(image.study, *(query[name] for name in _STATE))
    try:
        summary = await while_connected(request, state.presented_frames.summary(presentation))
    except (NotFoundError, NoPixelsError):
        raise InvalidRequestError("this study has no presentation state with these UIDs") from None
    except NotOfferedError as error:
        raise InvalidRequestError(str(error)) from None
    try:
        count = await state.source.catalogue.frames(image)
    except NotFoundError:
        raise NotFoundError("the image is missing: no instance has these UIDs") from None
    listed = [
        own.frames or range(1, count + 1)
        for own in summary.references
        if own.instance == image.instance
    ]
    warnings = ignored(query, _QUERY) + (_ONLY_THE_FIRST,) * (sum(map(len, listed)) > 1)
    frame = min((own[0] for own in listed if own), default=1)
    return await one_picture(request, image, frame, wanted, warnings, presentation=presentation)


def _file(request: Request, address: Address, query: dict[str, str]) -> Response:
    """PS3.18 9.4."""
    if drawing := [name for name in query if name in _QUERY and name not in _FOR_FILES]:
        raise InvalidRequestError(f"{drawing[0]} applies to pictures, not to {DICOM}")
    syntaxes = query.get("transferSyntax", "").split(",")
    return file_reply(request, address, tuple(Offer(DICOM, own) for own in syntaxes), wrapped=False)


def _translated(query: dict[str, str]) -> dict[str, str]:
    values = {name: value for name, value in query.items() if name in _SHARED}
    if "imageQuality" in query:
        values["quality"] = str(whole("imageQuality", query["imageQuality"]))
    if "rows" in query or "columns" in query:
        sides = [
            whole(name, query[name]) if name in query else _UNBOUNDED
            for name in ("columns", "rows")
        ]
        if not all(sides):
            raise InvalidRequestError("rows and columns must be 1 or more")
        values["viewport"] = "{},{}".format(*sides)
    window = [
        decimal(name, query[name]) for name in ("windowCenter", "windowWidth") if name in query
    ]
    if len(window) == 1:
        raise InvalidRequestError("windowCenter and windowWidth must be given together")
    return values | ({"window": "{},{}".format(*window)} if window else {})


def _region(text: str) -> Region:
    parts = fields("region", text, "xmin,ymin,xmax,ymax", 4, 4)
    left, top, right, bottom = (Decimal(str(decimal("region", part))) for part in parts)
    if not (0 <= left < right <= 1 and 0 <= top < bottom <= 1):
        raise InvalidRequestError("region must lie within 0 to 1, each minimum below its maximum")
    return Region(float(left), float(top), float(right - left), float(bottom - top), relative=True)
