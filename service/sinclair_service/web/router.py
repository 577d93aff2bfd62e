"""Declares routes. Each takes the request's context and gives a reply."""

import inspect
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import nullcontext
from typing import Any

from fastapi import Response
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from sinclair_engine.errors import SinclairError
from sinclair_service.web.context import RequestContext
from sinclair_service.web.disconnects import until_disconnect
from sinclair_service.web.openapi import describe
from sinclair_service.web.problems import problem_for
from sinclair_service.web.schema import Parameter
from sinclair_service.web.streams import MAX_SENT_AT_ONCE, LargeReply

STUDY = "/dicomweb/studies/{study}"
SERIES = STUDY + "/series/{series}"
INSTANCE = SERIES + "/instances/{instance}"
FRAME, FRAMES = INSTANCE + "/frames/{frame}", INSTANCE + "/frames/{frames}"

Handler = Callable[[RequestContext], Awaitable[Response]]
_CLIENT_LEFT = 499  # nginx's code; nobody receives it


class _Route(APIRoute):
    """FastAPI only describes it. Its dependency machinery would be much of a cache hit's time."""

    def __init__(self, path: str, method: str, handler: Handler, **described: Any) -> None:
        super().__init__(
            path,
            lambda: None,
            methods=[method],
            name=handler.__name__,
            description=inspect.getdoc(handler),
            response_class=Response,
            **described,
        )
        self.app, self._handler, self._has_body = self._answer, handler, method == "POST"

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            with nullcontext() if self._has_body else until_disconnect(receive):
                reply = await self._handler(request := RequestContext.of(scope))
            if len(getattr(reply, "body", b"")) > MAX_SENT_AT_ONCE:
                reply = LargeReply(request, reply, bytes(reply.body))
            await reply(scope, receive, send)  # a stream raises only before it has sent anything
        except SinclairError as error:
            await problem_for(error)(scope, receive, send)
        except ClientDisconnect:
            await Response(status_code=_CLIENT_LEFT)(scope, receive, send)


class Router:
    def __init__(self, tag: str = "") -> None:
        self._tag, self.routes = tag, list[APIRoute]()

    def route(
        self,
        path: str,
        summary: str = "",
        gives: Iterable[str] = ("application/json",),
        query: Mapping[str, Parameter] | None = None,
        method: str = "GET",
        **openapi: Any,
    ) -> Callable[[Handler], Handler]:
        """With no summary, it is left out of the OpenAPI page."""

        def register(handler: Handler) -> Handler:
            described: dict[str, Any] = {"include_in_schema": False}
            if summary:
                extra = describe(path, summary, gives, query or {}, **openapi)
                described = {"tags": [self._tag], "summary": summary, "openapi_extra": extra}
            self.routes.append(_Route(path, method, handler, **described))
            return handler

        return register
