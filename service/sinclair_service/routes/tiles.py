"""Tiles of a zoomed frame."""

from dataclasses import replace

from fastapi import Request, Response

from sinclair_engine.request import Tile
from sinclair_service.query import split_query, whole
from sinclair_service.web.negotiation import IMAGE_TYPES, negotiate
from sinclair_service.web.openapi import describe
from sinclair_service.web.parameters import Parameter, build_request, ignored, without
from sinclair_service.web.pictures import FRAME, address_of, frame_picture
from sinclair_service.web.router import new_router
from sinclair_service.web.state import state_of

_SIZE = Parameter("A tile's side.", 256, {"type": "integer", "minimum": 1, "maximum": 8192})
_QUERY = without("zoom", "viewport", "center", "annotation") | {"tilesize": _SIZE}
_PARSED = without("viewport", "center", "annotation")

router = new_router("Rendering")


@router.get(**describe(FRAME + "/tiles/{zoom}/{col}/{row}", "One tile", IMAGE_TYPES, _QUERY))
async def tile(request: Request) -> Response:
    path, query = request.path_params, split_query(request.scope["query_string"])
    media_type = negotiate(query.get("accept") or request.headers.get("accept", "")).media_type
    kernel = state_of(request).settings.kernel
    wanted = build_request(query | {"zoom": path["zoom"]}, media_type, kernel, _PARSED)
    place = Tile(
        whole("the tile's column", path["col"]),
        whole("the tile's row", path["row"]),
        whole("tilesize", query.get("tilesize", "256")),
    )
    wanted = replace(wanted, view=replace(wanted.view, tile=place))
    frame = whole("the frame number", path["frame"])
    return await frame_picture(request, address_of(request), frame, wanted, ignored(query, _QUERY))
