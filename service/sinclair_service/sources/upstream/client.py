"""GET from the upstream: pooled, timed, retried, and never beyond its origin."""

import asyncio
import ssl
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import partial
from time import perf_counter, time
from typing import Any, TypeVar

import aiohttp
from yarl import URL

from sinclair_engine.dicom.packed_items import PackedItems
from sinclair_engine.errors import BusyError, NotFoundError, SinclairError
from sinclair_engine.pool.budget import MIB
from sinclair_service.concurrency.cancellable_thread import in_thread
from sinclair_service.concurrency.fair_semaphore import FairSemaphore
from sinclair_service.errors import (
    UpstreamCredentialsError,
    UpstreamError,
    UpstreamRefusalError,
    UpstreamTimeoutError,
    UpstreamTlsError,
    UpstreamUnreachableError,
)
from sinclair_service.settings import Settings
from sinclair_service.sources.interface import Model
from sinclair_service.sources.upstream.auth import Authorization, upstream_tls
from sinclair_service.sources.upstream.body import MAX_JSON, pieces
from sinclair_service.sources.upstream.indexer.errors import relayed_error
from sinclair_service.sources.upstream.long_metadata import read_models
from sinclair_service.sources.upstream.root import Root

Result = TypeVar("Result")
ReadReply = Callable[[aiohttp.ClientResponse], Awaitable[Result]]

NOTHING = "the upstream has nothing under these UIDs"
_TRANSIENT, _REDIRECTS = (429, 502, 503, 504), (301, 302, 303, 307, 308)
_MAX_REDIRECTS, _FIRST_PAUSE, _CONNECT_SECONDS = 5, 0.1, 5
_THREADED_FROM = 1 << 16  # less JSON is parsed sooner than a thread is woken
_LONG_FROM, _MAX_LONG_PARSES = MIB, 2  # each takes turns with the event loop for the interpreter


class _Retry(Exception):
    def __init__(self, cause: SinclairError, seconds: float = 0) -> None:
        self.cause, self.seconds = cause, seconds


class Client:
    """It uses aiohttp, which takes far less processor time for a slice than httpx."""

    def __init__(self, settings: Settings) -> None:
        self.root, self._authorization = Root(settings.source or ""), Authorization(settings)
        self._timeout, self._retries = settings.upstream_timeout, settings.upstream_retries
        self._http = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=upstream_tls(settings), limit=0),
            timeout=aiohttp.ClientTimeout(sock_connect=_CONNECT_SECONDS),
            headers={"Accept-Encoding": "identity", "User-Agent": "sinclair"},
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
            read_bufsize=MIB,
            max_field_size=1 << 16,
        )
        self._connections = FairSemaphore(settings.upstream_connections)
        self._long_parses = FairSemaphore(_MAX_LONG_PARSES, per_reader=1)
        self.outcomes: Counter[str] = Counter()
        self.seconds = 0.0
        self.is_indexer = False  # once it is known to be, its errors are passed on

    async def close(self) -> None:
        await self._http.close()

    async def get(self, url: URL, headers: Mapping[str, str], read: ReadReply[Result]) -> Result:
        """`read` is given a reply of 200, 204 or 304. A body that breaks off is tried again."""
        started, outcome = perf_counter(), "failed"
        try:
            async with asyncio.timeout(self._timeout) as limit:
                result = await self._retrying(url, headers, read, limit.when() or 0)
            outcome = "ok"
            return result
        except NotFoundError:
            outcome = "missing"
            raise
        except asyncio.CancelledError:
            outcome = "cancelled"
            raise
        except TimeoutError:
            outcome = "timeout"
            raise UpstreamTimeoutError("the upstream did not answer in time") from None
        finally:
            self.outcomes[outcome] += 1
            self.seconds += perf_counter() - started

    async def models(self, path: str, query: Mapping[str, str] | None = None) -> list[Model]:
        return (await self.page(path, query))[0]

    async def page(self, path: str, query: Mapping[str, str] | None) -> tuple[list[Model], str]:
        """A list of DICOM JSON, and the reply's Warning."""

        async def read(reply: aiohttp.ClientResponse) -> tuple[PackedItems, str]:
            body = PackedItems()
            async for piece in pieces(reply, MAX_JSON):
                body.append(piece)
            return body, ", ".join(reply.headers.getall("warning", ()))

        accept = {"Accept": "application/dicom+json"}
        body, warning = await self.get(self.root.url(path, query), accept, read)
        with suppress(ValueError, RecursionError):
            models = await self._parsed(body, is_metadata=path.endswith("/metadata"))
            if all(isinstance(model, dict) for model in models):
                return models, warning
        raise UpstreamError("the upstream's reply is not DICOM JSON; is the URL its DICOMweb root?")

    async def _parsed(self, body: PackedItems, is_metadata: bool) -> list[Any]:
        if body.length < _THREADED_FROM:
            return read_models(body, pack=False) if body.length else []
        if body.length < _LONG_FROM:
            return await in_thread(partial(read_models, body, pack=False))
        async with self._long_parses.held():
            return await in_thread(partial(read_models, body, pack=is_metadata))

    async def _retrying(
        self, url: URL, headers: Mapping[str, str], read: ReadReply[Result], deadline: float
    ) -> Result:
        attempt = 0
        while True:
            try:
                async with self._connections.held():
                    return await self._once(url, headers, read)
            except _Retry as retry:
                pause = max(retry.seconds, _FIRST_PAUSE * 2**attempt)
                if attempt == self._retries or asyncio.get_running_loop().time() + pause > deadline:
                    raise retry.cause from None
            attempt += 1
            await asyncio.sleep(pause)

    async def _once(self, url: URL, headers: Mapping[str, str], read: ReadReply[Result]) -> Result:
        try:
            for _ in range(_MAX_REDIRECTS):
                async with await self._send(url, headers) as reply:
                    if reply.status not in _REDIRECTS or "location" not in reply.headers:
                        if self.is_indexer and (relayed := await relayed_error(reply)):
                            busy = isinstance(relayed, BusyError)
                            raise _Retry(relayed, _retry_after(reply)) if busy else relayed
                        _check(reply)
                        return await read(reply)
                    url = self.root.redirected(url, reply.headers["location"])
        except TimeoutError:
            raise
        except (aiohttp.ClientError, ssl.SSLError) as error:
            if _is_from_tls(error):
                raise UpstreamTlsError(
                    "TLS with the upstream failed; check the certificates"
                ) from None
            if isinstance(error, aiohttp.ClientConnectorError):
                raise _Retry(UpstreamUnreachableError("the upstream cannot be reached")) from None
            raise _Retry(UpstreamError("the upstream broke off its reply")) from None
        raise UpstreamError("the upstream redirects in a loop")

    async def _send(self, url: URL, headers: Mapping[str, str]) -> aiohttp.ClientResponse:
        """After a 401 it tries once more, if there is a newer credential."""
        if not (self.root.holds(url) and (first := await self._authorization.value())):
            return await self._http.get(url, headers=headers, allow_redirects=False)

        def send(credential: str) -> Awaitable[aiohttp.ClientResponse]:
            signed = {**headers, "Authorization": credential}
            return self._http.get(url, headers=signed, allow_redirects=False)

        if (reply := await send(first)).status == 401:
            reply.release()
            if (second := await self._authorization.value(refused=first)) != first:
                return await send(second)
        return reply


def _is_from_tls(error: BaseException | None) -> bool:
    """TLS 1.3 refuses a client's certificate after the handshake, and aiohttp wraps that."""
    return error is not None and (isinstance(error, ssl.SSLError) or _is_from_tls(error.__cause__))


def _check(reply: aiohttp.ClientResponse) -> None:
    status = reply.status
    if status in (404, 410):
        raise NotFoundError(NOTHING)
    if status in _TRANSIENT:
        raise _Retry(
            UpstreamError(f"the upstream is unavailable (status {status})"), _retry_after(reply)
        )
    if status in (401, 403):
        raise UpstreamCredentialsError(
            f"the upstream refused Sinclair's credentials (status {status})"
        )
    if status not in (200, 204, 304):
        raise UpstreamRefusalError(f"the upstream failed (status {status})", status)


def _retry_after(reply: aiohttp.ClientResponse) -> float:
    value = reply.headers.get("retry-after", "0")
    with suppress(ValueError, OverflowError):
        return int(value) if value.isdigit() else parsedate_to_datetime(value).timestamp() - time()
    return 0
