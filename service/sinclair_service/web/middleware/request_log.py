"""Gives each request its context and an id, and counts and times it."""

import logging
import re
from collections.abc import Awaitable
from random import getrandbits
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sinclair_engine.runtime.log_privacy import kind_and_place
from sinclair_service.service import Service
from sinclair_service.web.context import RequestContext
from sinclair_service.web.problems import problem

_USABLE_ID = re.compile(r"[A-Za-z0-9_-]{1,64}")
_log = logging.getLogger("sinclair.requests")


class RequestLog:
    """A URL holds UIDs and names, so only the route's pattern is logged or counted."""

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = RequestContext(self._service, scope, receive)
        given = request.header("x-request-id")
        name = request.id = (
            given if given and _USABLE_ID.fullmatch(given) else f"{getrandbits(64):016x}"
        )
        extra = [(b"x-request-id", name.encode()), (b"x-content-type-options", b"nosniff")]

        def sending(message: Message) -> Awaitable[None]:
            if message["type"] == "http.response.start":
                request.status, waited = message["status"], perf_counter() - request.started
                self._service.metrics.count_first_byte(request.route or "none", waited)
                message["headers"] = [*message.get("headers", ()), *extra]
            return send(message)

        try:
            await self._app(request.scope, receive, sending)
        except Exception as error:
            _log.error("request %s: %s", name, kind_and_place(error))
            if request.status is None:
                reply = problem(500, "the service failed; its log has this request's id")
                await reply(scope, receive, sending)
        finally:
            request.close()
        route, status = request.route or "none", request.status or 500
        seconds = perf_counter() - request.started
        self._service.metrics.count_request(route, status, seconds)
        level = logging.WARNING if status in (500, 502, 504) else logging.DEBUG
        _log.log(level, "request %s: %s gave %d in %.1f ms", name, route, status, seconds * 1e3)
