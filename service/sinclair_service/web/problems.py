"""One table from error to status, and the application/problem+json reply (RFC 9457)."""

from collections.abc import Mapping
from http import HTTPStatus

from starlette.responses import JSONResponse

from sinclair_engine import errors
from sinclair_engine.errors import SinclairError
from sinclair_service.errors import (
    ForbiddenError,
    NotAcceptableError,
    SlowUploadError,
    UnauthenticatedError,
    UpstreamError,
    UpstreamRefusalError,
    UpstreamTimeoutError,
)

PROBLEM_TYPE = "application/problem+json"


_STATUS: dict[type[SinclairError], int] = {
    errors.InvalidRequestError: 400,
    UnauthenticatedError: 401,
    ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.NoPixelsError: 406,
    NotAcceptableError: 406,
    errors.NotOfferedError: 406,
    SlowUploadError: 408,
    errors.TooLargeError: 413,
    errors.UnreadableError: 422,
    errors.WrongInstanceError: 502,
    UpstreamError: 502,
    UpstreamRefusalError: 502,
    errors.BusyError: 503,
    errors.SourceChangedError: 503,
    errors.RenderTimeoutError: 504,
    UpstreamTimeoutError: 504,
}
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    503: {"Retry-After": "1"},
    408: {"Connection": "close"},
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    return JSONResponse(
        {
            "type": "about:blank",
            "title": HTTPStatus(status).phrase,
            "status": status,
            "detail": detail,
        },
        status,
        {"Cache-Control": "no-store", **_HEADERS.get(status, {}), **(headers or {})},
        PROBLEM_TYPE,
    )


def problem_for(error: SinclairError) -> JSONResponse:
    return problem(
        next(_STATUS[kind] for kind in type(error).__mro__ if kind in _STATUS), str(error)
    )
