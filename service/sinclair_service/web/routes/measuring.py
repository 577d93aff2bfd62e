"""What a thin client needs in order to label a frame and to measure on it."""

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from sinclair_service.query import split_query, unknown, whole
from sinclair_service.web.openapi import describe
from sinclair_service.web.pictures import FRAME, address_of
from sinclair_service.web.replies import PRIVATE, while_connected
from sinclair_service.web.router import new_router
from sinclair_service.web.shapes import SHAPES, shape_of, values_reply
from sinclair_service.web.state import state_of

_JSON = ["application/json"]

router = new_router("Measuring")


@router.get(**describe(FRAME + "/info", "A frame's size, place, unit and windows", _JSON))
async def info(request: Request) -> Response:
    answer = state_of(request).renderer.info(address_of(request), _frame(request))
    return JSONResponse(await while_connected(request, answer), headers=PRIVATE)


@router.get(**describe(FRAME + "/values", "Values at a point or in a region", _JSON, SHAPES))
async def values(request: Request) -> Response:
    query = split_query(request.scope["query_string"])
    answer = state_of(request).renderer.values(
        address_of(request), _frame(request), shape_of(query)
    )
    return values_reply(await while_connected(request, answer), unknown(query, SHAPES))


def _frame(request: Request) -> int:
    return whole("the frame number", request.path_params["frame"])
