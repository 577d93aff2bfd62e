"""What a thin client needs in order to label a frame and to measure on it."""

from fastapi import Response

from sinclair_service.query import unknown
from sinclair_service.web.context import RequestContext
from sinclair_service.web.replies import json_reply
from sinclair_service.web.router import FRAME, Router
from sinclair_service.web.shapes import SHAPES, shape_of

router = Router("Measuring")


@router.route(FRAME + "/info", "A frame's size, place, unit and windows")
async def info(request: RequestContext) -> Response:
    instances, address = request.service.instances, request.address
    return json_reply(await instances.on_frame(address, request.frame, lambda frame: frame.info()))


@router.route(FRAME + "/values", "Values at a point or in a region", query=SHAPES)
async def values(request: RequestContext) -> Response:
    frame = await request.service.images.frame(request.address, request.frame)
    measured, warnings = await frame.values(shape_of(request.query))
    return json_reply(measured, unknown(request.query, SHAPES) + warnings)
