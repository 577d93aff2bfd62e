"""Gives each request an id, and counts and times it."""

import logging
import re
from collections.abc import Awaitable
from random import getrandbits
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sinclair_engine.runtime.log_privacy import kind_and_place
from sinclair_service.metrics import Metrics
from sinclair_service.web.problems import problem

_USABLE_ID = re.compile(r"[A-Za-z0-9_-]{1,64}")
_log = logging.getLogger("sinclair.requests")


class RequestLog:
    """A URL holds UIDs and names, so only the route's pattern is logged or counted."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Of a header that is given twice, the first counts.
        started, fields = perf_counter(), dict(reversed(scope["headers"]))
        given = fields.get(b"x-request-id", b"").decode("latin-1")
        name = given if given and _USABLE_ID.fullmatch(given) else f"{getrandbits(64):016x}"
        scope["request_id"], scope["fields"] = name, fields
        extra = [(b"x-request-id", name.encode()), (b"x-content-type-options", b"nosniff")]

        def sending(message: Message) -> Awaitable[None]:
            if message["type"] == "http.response.start":
                scope["status"] = message["status"]
                message["headers"] = [*message.get("headers", ()), *extra]
            return send(message)

        try:
            await self._app(scope, receive, sending)
        except Exception as error:
            _log.error("request %s: %s", name, kind_and_place(error))
            if "status" not in scope:
                await problem(500, "the service failed; its log has this request's id")(
                    scope, receive, sending
                )
        route, status = getattr(scope.get("route"), "path", "none"), scope.get("status", 500)
        seconds = perf_counter() - started
        self._metrics.count_request(route, status, seconds)
        level = logging.WARNING if status in (500, 502, 504) else logging.DEBUG
        _log.log(level, "request %s: %s gave %d in %.1f ms", name, route, status, seconds * 1e3)
