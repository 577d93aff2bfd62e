"""The indexer's errors, as those that a replica would have raised had it read the folder itself."""

import json
from contextlib import suppress

from aiohttp import ClientResponse

from sinclair_engine import errors

_BY_STATUS: dict[int, type[errors.SinclairError]] = {
    400: errors.InvalidRequestError,
    404: errors.NotFoundError,
    413: errors.TooLargeError,
    422: errors.UnreadableError,
    503: errors.BusyError,
}
_MAX_BYTES = 4096


async def relayed_error(reply: ClientResponse) -> errors.SinclairError | None:
    """None for any other reply, such as a proxy's. A Sinclair's texts are fit to show a client."""
    is_problem = reply.content_type == "application/problem+json"
    if is_problem and reply.status in _BY_STATUS and 0 < (reply.content_length or 0) <= _MAX_BYTES:
        with suppress(ValueError, LookupError, TypeError):
            return _BY_STATUS[reply.status](str(json.loads(await reply.read())["detail"]))
    return None
