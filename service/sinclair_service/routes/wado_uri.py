"""WADO-URI, rendered (PS3.18 9.5). Its parameters are translated into those of WADO-RS."""

import re
from dataclasses import replace
from decimal import Decimal

from fastapi import Response

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.errors import (
    InvalidRequestError,
    NoPixelsError,
    NotFoundError,
    NotOfferedError,
)
from sinclair_engine.request import Region, RenderRequest
from sinclair_engine.retrieve.offers import DICOM, Offer
from sinclair_service.presentation.subjects import PresentationStates, PresentedFrame
from sinclair_service.query import decimal, fields, whole
from sinclair_service.retrieval.routes import file_reply
from sinclair_service.routes.rendered import instance_reply
from sinclair_service.sources.interface import Address
from sinclair_service.web.context import RequestContext
from sinclair_service.web.negotiation import IMAGE_TYPES, accepts_only_files, negotiate
from sinclair_service.web.parameters import build_request, ignored, without
from sinclair_service.web.pictures import picture_reply
from sinclair_service.web.router import Router
from sinclair_service.web.schema import FROM_1, NUMBER, Parameter, one_of

_UNBOUNDED = 10**9
_UIDS = ("studyUID", "seriesUID", "objectUID")
_STATE = ("presentationSeriesUID", "presentationUID")
_ONLY_THE_FIRST = CodedWarning(
    "first-frame-only",
    "the presentation state is for several frames of this image, and this is the first",
)
_FOR_FILES = ("requestType", *_UIDS, "contentType", "transferSyntax")
_SHARED = without("viewport", "center", "zoom", "window", "quality", "accept")
_QUERY = {
    "requestType": Parameter("Always `WADO`.", "WADO", one_of(["WADO"])),
    **{name: Parameter("Required.", f"2.25.{n}") for n, name in enumerate(_UIDS, 1)},
    "contentType": Parameter("The reply's type. It beats the Accept header.", "image/png"),
    "transferSyntax": Parameter("For `application/dicom`: a UID, or `*`.", "*"),
    "frameNumber": Parameter("The frame, from 1.", 1, FROM_1),
    "imageAnnotation": Parameter("Another name for `annotation`.", "patient"),
    "imageQuality": Parameter("The JPEG quality.", 90, FROM_1),
    "rows": Parameter("The greatest height.", 600, FROM_1),
    "columns": Parameter("The greatest width.", 800, FROM_1),
    "region": Parameter("`xmin,ymin,xmax,ymax`, each from 0 to 1.", "0,0,0.5,0.5"),
    "windowCenter": Parameter("With `windowWidth`.", 40, NUMBER),
    "windowWidth": Parameter("With `windowCenter`.", 400, NUMBER),
    "presentationUID": Parameter("A presentation state to apply.", "2.25.5"),
    "presentationSeriesUID": Parameter("That state's series.", "2.25.4"),
    **_SHARED,
}

router = Router("Rendering")


@router.route("/wado", "An instance, by WADO-URI", (*IMAGE_TYPES, DICOM), _QUERY)
async def wado(request: RequestContext) -> Response:
    service, query = request.service, dict(request.query)
    if query.get("requestType") != "WADO" or not all(map(query.get, _UIDS)):
        raise InvalidRequestError("give requestType=WADO, studyUID, seriesUID and objectUID")
    if "anonymize" in query:
        raise InvalidRequestError("anonymize is not offered: text in the pixels cannot be removed")
    accept = query.get("contentType") or request.list_header("accept")
    if _asks_for_the_file(query.get("contentType", ""), accept):
        return _file(request)
    if "imageAnnotation" in query:
        query["annotation"] = f"{query.get('annotation', '')},{query['imageAnnotation']}"
    wanted = build_request(
        _translated(query), negotiate(accept).media_type, service.settings.kernel
    )
    if "region" in query:
        wanted = replace(wanted, view=replace(wanted.view, region=_region(query["region"])))

    if query.keys() & _STATE:
        return await _presented(request, wanted)
    numbers = [whole("frameNumber", query["frameNumber"])] if "frameNumber" in query else []
    count = await service.catalogue.frames(request.address) if numbers else 0
    if count and not 1 <= numbers[0] <= count:
        raise InvalidRequestError(f"frameNumber must be from 1 to {count}")
    return await instance_reply(request, service.images, numbers, wanted, ignored(query, _QUERY))


def _asks_for_the_file(content_type: str, accept: str) -> bool:
    """With no contentType, the Accept header selects the transaction (PS3.18 9.3)."""
    if content_type:
        return re.split("[ ,;]", content_type.lower())[0] == DICOM
    return accepts_only_files(accept)


async def _presented(request: RequestContext, wanted: RenderRequest) -> Response:
    """PS3.18 9.5.1.2.7."""
    service, image, query = request.service, request.address, request.query
    if not all(map(query.get, _STATE)):
        raise InvalidRequestError(
            "presentationUID and presentationSeriesUID must be given together"
        )
    if "frameNumber" in query:
        raise InvalidRequestError(
            "a presentation state names its own frames; leave out frameNumber"
        )
    state = Address(image.study, *(query[name] for name in _STATE))
    try:
        summary = await service.feature(PresentationStates).references.summary(state)
    except (NotFoundError, NoPixelsError):
        raise InvalidRequestError("this study has no presentation state with these UIDs") from None
    except NotOfferedError as error:
        raise InvalidRequestError(str(error)) from None
    try:
        count = await service.catalogue.frames(image)
    except NotFoundError:
        raise NotFoundError("the image is missing: no instance has these UIDs") from None
    listed = [
        reference.frames or range(1, count + 1)
        for reference in summary.references
        if reference.instance == image.instance
    ]
    warnings = ignored(query, _QUERY)
    if sum(map(len, listed)) > 1:
        warnings += (_ONLY_THE_FIRST,)
    frame = await service.images.frame(image, min((ns[0] for ns in listed if ns), default=1))
    return await picture_reply(request, PresentedFrame(frame, state), wanted, warnings)


def _file(request: RequestContext) -> Response:
    """PS3.18 9.4."""
    query = request.query
    if drawing := [name for name in query if name in _QUERY and name not in _FOR_FILES]:
        raise InvalidRequestError(f"{drawing[0]} applies to pictures, not to {DICOM}")
    syntaxes = query.get("transferSyntax", "").split(",")
    return file_reply(request, tuple(Offer(DICOM, syntax) for syntax in syntaxes), wrapped=False)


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
