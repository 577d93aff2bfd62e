"""Decides on access before any route, cache or 304, and records the outcome."""

import re
from contextlib import suppress
from functools import lru_cache
from ipaddress import ip_address
from urllib.parse import unquote_plus

from starlette.types import Receive, Scope, Send

from sinclair_engine.errors import SinclairError
from sinclair_engine.runtime.readers import READER
from sinclair_service.access.claims import LacksScopeError
from sinclair_service.access.reader import Reader
from sinclair_service.errors import ForbiddenError
from sinclair_service.service import Service
from sinclair_service.sources.interface import Address
from sinclair_service.web.context import RequestContext
from sinclair_service.web.dispatch import Dispatch
from sinclair_service.web.problems import problem_for

# Everything else needs a credential, also a route that is added later.
_OPEN = re.compile(
    r"/(healthz|readyz|metrics|kernels(/[^/]+/ilut)?|openapi\.json|docs(/[^/]+)?"
    r"|viewer(/[^/]+){1,2})?"
)
_MAX_RECORDED = 128


class AccessGate:
    def __init__(self, routes: Dispatch, service: Service) -> None:
        self._routes, self._service = routes, service
        settings = service.settings
        self._checks_host = settings.on_loopback or bool(settings.allowed_hosts)
        self._hosts = {"localhost", settings.host.lower(), *map(str.lower, settings.allowed_hosts)}
        self._check_host = lru_cache(maxsize=16)(self._check_a_host)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, path, method = RequestContext.of(scope), scope["path"], scope["method"]
        app, request.route, request.path_parameters, named = self._routes.find(method, path)
        guarded, reader = named is not None or not _OPEN.fullmatch(path), None
        try:
            self._check_host(request.header("host"))
            if guarded:
                signature = _take_signature(scope)
                request.address = _in_the_query(request.query) if named is None else named
                reader = request.reader = await self._service.credentials.identify(
                    request.header("authorization"), signature
                )
                _authorise(reader, request.address, method)
                READER.set((reader.name, request.client))
        except SinclairError as error:
            app = problem_for(error)
            reader = error.reader if isinstance(error, LacksScopeError) else reader
        try:
            await app(scope, receive, send)
        finally:
            if guarded and self._service.settings.audit_log:
                self._record(request, reader)

    def _check_a_host(self, header: str) -> None:
        """A web page can point a name of its own at our address. It cannot forge the address."""
        host = re.sub(r":\d*$", "", header).strip("[]").rstrip(".").lower()
        if not self._checks_host or host in self._hosts or "*" in self._hosts:
            return
        with suppress(ValueError):
            ip_address(host)
            return
        raise ForbiddenError("this Host is not allowed; add it to SINCLAIR_ALLOWED_HOSTS")

    def _record(self, request: RequestContext, reader: Reader | None) -> None:
        status, listed = request.status or 500, request.listed_studies
        uids = request.address._asdict()
        failed = status >= 400 or request.broken_off
        self._service.audit.record(
            request=request.id,
            who=reader.name if reader else None,
            via=reader.via if reader else None,
            client=request.client,
            route=request.route,
            **{level: uid[:_MAX_RECORDED] for level, uid in uids.items() if uid},
            **({} if listed is None else {"studies": listed}),
            status=status,
            outcome="denied" if status in (401, 403) else "failed" if failed else "served",
        )


def _authorise(reader: Reader, address: Address, method: str) -> None:
    """A search that names no study passes; its route leaves out what the reader may not see."""
    if address.study and not reader.may_see(address.study):
        raise ForbiddenError("this credential does not cover this study")
    if reader.via == "signature" and method != "GET":
        raise ForbiddenError("a signed URL only reads; use the credential that signed it")


def _take_signature(scope: Scope) -> str:
    """It is taken out of the query, so that it reaches no route, cache key or upstream."""
    if b"signature=" not in scope["query_string"]:
        return ""
    pairs = scope["query_string"].split(b"&")
    given = [pair for pair in pairs if pair.startswith(b"signature=")]
    scope["query_string"] = b"&".join(pair for pair in pairs if pair not in given)
    return unquote_plus(given[0].partition(b"=")[2].decode("latin-1")) if given else ""


def _in_the_query(query: dict[str, str]) -> Address:
    return Address(*(query.get(name, "") for name in ("studyUID", "seriesUID", "objectUID")))
