"""One request: what the client sent, and what each layer has found out about it."""

from collections.abc import Mapping
from functools import cached_property
from time import perf_counter

from starlette.types import Receive, Scope

from sinclair_service.access.reader import Reader
from sinclair_service.query import split_query, whole
from sinclair_service.service import Service
from sinclair_service.sources.interface import Address
from sinclair_service.sources.reply_spool import Outbox

_KEY = "sinclair"


class RequestContext:
    # From the access gate
    route: str | None = None  # the pattern, which holds no UID
    path_parameters: Mapping[str, str]
    address = Address()  # the very one that the reader has been allowed to see
    reader = Reader("", "anonymous", studies=frozenset(), retrieves=False)

    # For the logs
    id = ""
    status: int | None = None
    broken_off = False
    listed_studies: list[str] | None = None

    _outbox: Outbox | None = None

    def __init__(self, service: Service, scope: Scope, receive: Receive) -> None:
        """The server needs its scope unchanged, so this has a copy, in which HEAD is a GET."""
        self.service, self.receive, self.started = service, receive, perf_counter()
        self.is_head: bool = scope["method"] == "HEAD"
        self.scope: Scope = {
            **scope,
            _KEY: self,
            "method": "GET" if self.is_head else scope["method"],
        }
        self._lines: dict[str, list[bytes]] = {}
        for name, value in scope["headers"]:
            self._lines.setdefault(name.decode("latin-1"), []).append(value)

    @staticmethod
    def of(scope: Scope) -> "RequestContext":
        context: RequestContext = scope[_KEY]
        return context

    def close(self) -> None:
        """Ends the reference cycle, so that what the request held is freed at once."""
        del self.scope[_KEY]
        if self._outbox:
            self._outbox.close()

    @property
    def outbox(self) -> Outbox:
        self._outbox = self._outbox or Outbox(self.service.replies)
        return self._outbox

    def header(self, name: str) -> str:
        """Of a header that is given twice, the first counts."""
        return self._lines[name][0].decode("latin-1") if name in self._lines else ""

    def list_header(self, name: str) -> str:
        """All its lines as one (RFC 9110 5.3)."""
        return b", ".join(self._lines.get(name, ())).decode("latin-1")

    @cached_property
    def query(self) -> dict[str, str]:
        return split_query(self.scope["query_string"])

    @property
    def client(self) -> str | None:
        """Its address, or that which a trusted proxy has forwarded."""
        return str(client[0]) if (client := self.scope.get("client")) else None

    @property
    def accept(self) -> str:
        return self.query.get("accept") or self.list_header("accept")

    @property
    def frame(self) -> int:
        return whole("the frame number", self.path_parameters["frame"])

    @property
    def frames(self) -> list[int]:
        listed = self.path_parameters.get("frames")
        return [whole("a frame number", number) for number in listed.split(",")] if listed else []
