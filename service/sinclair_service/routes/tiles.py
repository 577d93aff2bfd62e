"""Tiles of a zoomed frame."""

from dataclasses import replace

from fastapi import Response

from sinclair_engine.request import Tile
from sinclair_service.query import whole
from sinclair_service.web.context import RequestContext
from sinclair_service.web.negotiation import IMAGE_TYPES, negotiate
from sinclair_service.web.parameters import build_request, ignored, without
from sinclair_service.web.pictures import picture_reply
from sinclair_service.web.router import FRAME, Router
from sinclair_service.web.schema import Parameter

_SIZE = Parameter("A tile's side.", 256, {"type": "integer", "minimum": 1, "maximum": 8192})
_QUERY = without("zoom", "viewport", "center", "annotation") | {"tilesize": _SIZE}
_PARSED = without("viewport", "center", "annotation")

router = Router("Rendering")


@router.route(FRAME + "/tiles/{zoom}/{col}/{row}", "One tile", IMAGE_TYPES, _QUERY)
async def tile(request: RequestContext) -> Response:
    path, query = request.path_parameters, request.query
    media_type, kernel = negotiate(request.accept).media_type, request.service.settings.kernel
    wanted = build_request(query | {"zoom": path["zoom"]}, media_type, kernel, _PARSED)
    place = Tile(
        whole("the tile's column", path["col"]),
        whole("the tile's row", path["row"]),
        whole("tilesize", query.get("tilesize", "256")),
    )
    wanted = replace(wanted, view=replace(wanted.view, tile=place))
    return await request.service.instances.on_frame(
        request.address,
        request.frame,
        lambda frame: picture_reply(request, frame, wanted, ignored(query, _QUERY)),
    )
