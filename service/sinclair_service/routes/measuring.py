"""What a thin client needs in order to label a frame and to measure on it."""

from typing import Any

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from sinclair_engine.errors import InvalidRequestError, NoPixelsError
from sinclair_service.query import split_query, unknown, whole
from sinclair_service.web.openapi import describe
from sinclair_service.web.pictures import FRAME, INSTANCE, address_of
from sinclair_service.web.replies import PRIVATE, while_connected
from sinclair_service.web.router import new_router
from sinclair_service.web.shapes import SHAPES, shape_of, values_reply
from sinclair_service.web.state import state_of

_JSON = ["application/json"]

router = new_router("Measuring")


@router.get(**describe(FRAME + "/info", "A frame's size, place, unit and windows", _JSON))
async def info(request: Request) -> Response:
    state, address, frame = state_of(request), address_of(request), _frame(request)

    async def answer() -> Any:
        try:
            return await state.renderer.info(address, frame)
        except NoPixelsError:
            presented = await state.presented_frames.of(address)
            fields = await state.renderer.info(*presented.place(frame), address)
            return fields | {"frames": len(presented.places)}

    return JSONResponse(await while_connected(request, answer()), headers=PRIVATE)


@router.get(
    **describe(INSTANCE + "/presentation", "A presentation state's label and frames", _JSON)
)
async def presentation(request: Request) -> Response:
    try:
        summary, places = await while_connected(
            request, state_of(request).presented_frames.of(address_of(request))
        )
    except NoPixelsError:
        raise InvalidRequestError("this instance is no presentation state") from None
    frames = [{"series": own.series, "instance": own.instance, "frame": n} for own, n in places]
    words = {
        name: getattr(summary, name) or None for name in ("label", "description", "date", "time")
    }
    return JSONResponse(words | {"frames": frames}, headers=PRIVATE)


@router.get(**describe(FRAME + "/values", "Values at a point or in a region", _JSON, SHAPES))
async def values(request: Request) -> Response:
    query = split_query(request.scope["query_string"])
    answer = state_of(request).renderer.values(
        address_of(request), _frame(request), shape_of(query)
    )
    return values_reply(await while_connected(request, answer), unknown(query, SHAPES))


def _frame(request: Request) -> int:
    return whole("the frame number", request.path_params["frame"])
