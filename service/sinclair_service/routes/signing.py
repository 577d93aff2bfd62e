"""POST /sign: a signature that opens one study for a short time."""

from fastapi import Response
from fastapi.responses import JSONResponse

from sinclair_engine.errors import InvalidRequestError
from sinclair_service.query import boolean, whole
from sinclair_service.web.context import RequestContext
from sinclair_service.web.router import Router
from sinclair_service.web.schema import FLAG, FROM_1, Parameter

_USUAL_SECONDS, _MAX_UID = 300, 128
_QUERY = {
    "studyUID": Parameter("Required: the study to open.", "2.25.1"),
    "seconds": Parameter("For how long.", _USUAL_SECONDS, FROM_1),
    "retrieve": Parameter("Whether it opens files too.", False, FLAG),
}

router = Router("Access")


@router.route("/sign", "A `signature` for a study's URLs", query=_QUERY, method="POST")
async def sign(request: RequestContext) -> Response:
    """The gate has already checked that the reader may see `studyUID`."""
    service, query = request.service, request.query
    study, most = query.get("studyUID", ""), service.settings.max_signed_seconds
    seconds = whole("seconds", query.get("seconds", str(min(_USUAL_SECONDS, most))))
    if not 0 < len(study) <= _MAX_UID or not 1 <= seconds <= most:
        raise InvalidRequestError(f"give studyUID, and seconds from 1 to {most}")
    retrieve = boolean("retrieve", query.get("retrieve", "false"))
    signature, expires = service.credentials.signer.sign(request.reader, study, seconds, retrieve)
    return JSONResponse(
        {"signature": signature, "expires": expires}, headers={"Cache-Control": "no-store"}
    )
