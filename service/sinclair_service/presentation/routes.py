"""What a viewer needs in order to list a presentation state."""

from fastapi import Response

from sinclair_engine.errors import InvalidRequestError, NoPixelsError
from sinclair_service.presentation.subjects import PresentationStates
from sinclair_service.web.context import RequestContext
from sinclair_service.web.replies import json_reply
from sinclair_service.web.router import INSTANCE, Router

_TEXTS = "label", "description", "date", "time"

router = Router("Measuring")


@router.route(INSTANCE + "/presentation", "A presentation state's label and frames")
async def presentation(request: RequestContext) -> Response:
    references = request.service.feature(PresentationStates).references
    try:
        summary, places = await references.of(request.address)
    except NoPixelsError:
        raise InvalidRequestError("this instance is no presentation state") from None
    frames = [
        {"series": image.series, "instance": image.instance, "frame": n} for image, n in places
    ]
    return json_reply(
        {name: getattr(summary, name) or None for name in _TEXTS} | {"frames": frames}
    )
