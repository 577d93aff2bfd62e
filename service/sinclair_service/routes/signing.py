"""POST /sign: a signature that opens one study for a short time."""

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from sinclair_engine.errors import InvalidRequestError
from sinclair_service.query import boolean, split_query, whole
from sinclair_service.web.openapi import describe
from sinclair_service.web.parameters import Parameter
from sinclair_service.web.router import new_router
from sinclair_service.web.state import reader_of, state_of

_USUAL_SECONDS, _MAX_UID = 300, 128
_QUERY = {
    "studyUID": Parameter("Required: the study to open.", "2.25.1", {"type": "string"}),
    "seconds": Parameter("For how long.", _USUAL_SECONDS, {"type": "integer", "minimum": 1}),
    "retrieve": Parameter("Whether it opens files too.", False, {"type": "boolean"}),
}

router = new_router("Access")


@router.post(**describe("/sign", "A `signature` for a study's URLs", ["application/json"], _QUERY))
async def sign(request: Request) -> Response:
    """The gate has already checked that the reader may see `studyUID`."""
    state, query = state_of(request), split_query(request.scope["query_string"])
    study, most = query.get("studyUID", ""), state.settings.max_signed_seconds
    seconds = whole("seconds", query.get("seconds", str(min(_USUAL_SECONDS, most))))
    if not 0 < len(study) <= _MAX_UID or not 1 <= seconds <= most:
        raise InvalidRequestError(f"give studyUID, and seconds from 1 to {most}")
    retrieve = boolean("retrieve", query.get("retrieve", "false"))
    signature, expires = state.credentials.signer.sign(reader_of(request), study, seconds, retrieve)
    return JSONResponse(
        {"signature": signature, "expires": expires}, headers={"Cache-Control": "no-store"}
    )
