"""Finds out whether the upstream is an indexer, and puts the questions of `routes/replicas.py`."""

import asyncio
import json
import logging
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing, suppress
from time import monotonic
from typing import Any

from aiohttp import ClientResponse

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.errors import BusyError, NotFoundError, TooLargeError
from sinclair_service.concurrency.single_flight import SingleFlight
from sinclair_service.errors import UpstreamError, UpstreamRefusalError, UpstreamUnreachableError
from sinclair_service.sources.spool import Spool, Spooled, Write
from sinclair_service.sources.upstream.body import MAX_JSON, pieces
from sinclair_service.sources.upstream.client import Client

_GREETING = {"sinclair_index_protocol": 1}
_KNOWN_SECONDS, _UNCERTAIN_SECONDS, _MAX_GREETING = 600, 2, 256
_THREADED_FROM = 1 << 16
_log = logging.getLogger("sinclair.upstream")


class IndexerLink:
    def __init__(self, client: Client, spool: Spool) -> None:
        self._client, self._spool = client, spool
        # A Sinclair's root always has this name. No other server is asked.
        self._may_be_indexer = client.root.url("").name == "dicomweb"
        self._known_until, self._asking = 0.0, SingleFlight[None]()

    async def detected(self) -> bool:
        if self._may_be_indexer and monotonic() >= self._known_until:
            await self._asking.share(None, self._detect)
        return self._client.is_indexer

    async def json(self, path: str, query: Mapping[str, str] | None = None) -> tuple[Any, Warnings]:
        async def read(reply: ClientResponse) -> tuple[bytes, Warnings]:
            return await _body(reply, MAX_JSON), _warnings(reply.headers)

        body, warnings = await self._client.get(self._client.root.url(path, query), {}, read)
        return await parsed(body), warnings

    async def lines(self, path: str, query: Mapping[str, str]) -> AsyncGenerator[bytes]:
        """The reply is spooled first, so that no connection to the indexer waits for a client."""
        spooled, start = await self.spooled(path, query, MAX_JSON), 0
        while start < spooled.nbytes:
            line = await asyncio.to_thread(_line_at, spooled, start)
            start += len(line)
            yield line[:-1]

    async def spooled(self, path: str, query: Mapping[str, str], max_bytes: float) -> Spooled:
        async def read(reply: ClientResponse) -> Spooled:
            async def copy(write: Write) -> str:
                async with aclosing(pieces(reply, max_bytes)) as body:
                    async for piece in body:
                        await write(piece)
                return reply.headers.get("content-type", "")

            return await self._spool.add("", copy)

        return await self._client.get(self._client.root.url(path, query), {}, read)

    async def _detect(self) -> None:
        client, seconds, was_indexer = self._client, _KNOWN_SECONDS, self._client.is_indexer
        try:
            client.is_indexer = await client.get(client.root.url("/index"), {}, _is_greeting)
        except (NotFoundError, UpstreamError, BusyError) as error:
            if isinstance(error, UpstreamUnreachableError) and not was_indexer:
                raise
            refused = isinstance(error, UpstreamRefusalError) and error.status < 500
            if refused or isinstance(error, NotFoundError):
                client.is_indexer = False
            else:  # an indexer may be starting, and a static server says 403 of what it lacks
                seconds = _UNCERTAIN_SECONDS
        self._known_until = monotonic() + seconds
        if client.is_indexer and not was_indexer:
            _log.info("the upstream is a Sinclair that indexes a folder, and its index is used")


async def parsed(text: bytes) -> Any:
    with suppress(ValueError, RecursionError):
        small = len(text) < _THREADED_FROM
        return json.loads(text) if small else await asyncio.to_thread(json.loads, text)
    raise UpstreamError("the indexer's reply is not JSON")


async def _body(reply: ClientResponse, max_bytes: float) -> bytes:
    return b"".join([piece async for piece in pieces(reply, max_bytes)])


async def _is_greeting(reply: ClientResponse) -> bool:
    with suppress(ValueError, TooLargeError):
        return bool(json.loads(await _body(reply, _MAX_GREETING)) == _GREETING)
    return False


def _warnings(headers: Mapping[str, str]) -> Warnings:
    """As `web/replies.py` wrote them."""
    if not (codes := headers.get("x-warning-codes")):
        return ()
    texts = headers.get("warning", "").removeprefix('299 sinclair "').removesuffix('"')
    return tuple(map(CodedWarning, codes.split(", "), texts.split('", 299 sinclair "')))


def _line_at(spooled: Spooled, start: int) -> bytes:
    with suppress(OSError), open(spooled.file.path, "rb") as file:  # noqa: PTH123
        file.seek(start)
        if (line := file.readline()).endswith(b"\n"):
            return line
    raise BusyError("the indexer's reply was lost from the spool; try again")
