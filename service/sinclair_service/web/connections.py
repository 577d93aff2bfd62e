"""All the open connections: their deadlines, their number, and their end at a shutdown.

Where there are too many, those go that have kept us waiting the longest.
"""

import asyncio
import resource
from collections import Counter
from contextlib import suppress
from math import inf
from time import monotonic
from typing import Any

import prometheus_client as prometheus

from sinclair_service.settings import Settings
from sinclair_service.web.connection import Connection

_TICK_SECONDS, _LINGER_SECONDS = 0.25, 2
_PAUSED_SECONDS = 3  # a client that has read nothing for so long is not just slow
_MAX_WAITING_BYTES, _LEAST_WAITING_BYTES = 64 << 20, 512 << 10
_OTHER_DESCRIPTORS, _FOR_A_WORKER, _WANTED_DESCRIPTORS = 96, 12, 65_536
_REASONS = ("head_too_large", "head_timeout", "send_timeout", "too_many")


class Connections:
    def __init__(self, settings: Settings, registry: prometheus.CollectorRegistry) -> None:
        self._settings, self._limit = settings, _connection_limit(settings)
        self._open: set[Connection] = set()
        self._end = inf  # of a shutdown
        gauge = prometheus.Gauge("sinclair_connections", "Open connections", registry=registry)
        gauge.set_function(lambda: len(self._open))
        self.closed = prometheus.Counter(
            "sinclair_connections_closed", "Those closed by a limit", ["reason"], registry=registry
        )
        for reason in _REASONS:
            self.closed.labels(reason)

    def __call__(self, **arguments: Any) -> Connection:
        """It stands where uvicorn expects the class of its protocol."""
        return Connection(self, **arguments)

    def add(self, connection: Connection) -> None:
        if len(self._open) >= self._limit:
            if spare := self._least_needed():
                self._close(spare, "too_many")
            else:
                self.closed.labels("too_many").inc()
                connection.refuse(503, "there are too many connections; try again shortly")
        self._open.add(connection)

    def discard(self, connection: Connection) -> None:
        self._open.discard(connection)

    def drain(self) -> None:
        """Replies under way get as long as a render may take. Paused ones are not waited for."""
        self._end = min(self._end, monotonic() + self._settings.render_timeout)

    async def keep_deadlines(self) -> None:
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            now, waiting = monotonic(), dict[Connection, int]()
            for connection in list(self._open):
                if nbytes := connection.note_progress():
                    waiting[connection] = max(nbytes, _LEAST_WAITING_BYTES)
                self._check(connection, now)
            excess = sum(waiting.values()) - _MAX_WAITING_BYTES
            for connection in sorted(waiting, key=lambda one: one.stalled_since or now):
                if excess > 0 and _is_paused(connection, now):
                    excess -= waiting[connection]
                    self._close(connection, "too_many")

    def _check(self, connection: Connection, now: float) -> None:
        settings = self._settings
        if now > self._end or (self._end < inf and _is_paused(connection, now)):
            connection.transport.abort()
        elif connection.refused_since:
            if now - connection.refused_since > _LINGER_SECONDS:
                connection.transport.abort()
        elif connection.stalled_since:
            if now - connection.stalled_since > settings.send_timeout:
                self._close(connection, "send_timeout")
        elif connection.head_since and now - connection.head_since > settings.head_timeout:
            self.closed.labels("head_timeout").inc()
            connection.time_out()

    def _least_needed(self) -> Connection | None:
        """Of the address that has the most, the one that has kept us waiting for the longest."""
        now, counts = monotonic(), Counter(map(_address, self._open))
        spare = (
            one
            for one in self._open
            if _is_paused(one, now)
            or not (one.is_answering or one.transport.get_write_buffer_size())
        )
        return min(
            spare,
            key=lambda one: (-counts[_address(one)], one.stalled_since or one.idle_since),
            default=None,
        )

    def _close(self, connection: Connection, reason: str) -> None:
        self.closed.labels(reason).inc()
        self._open.discard(connection)
        connection.transport.abort()


def _is_paused(connection: Connection, now: float) -> bool:
    return now - (connection.stalled_since or now) > _PAUSED_SECONDS


def _address(connection: Connection) -> str:
    return connection.client[0] if connection.client else ""


def _connection_limit(settings: Settings) -> int:
    """Clients must leave descriptors for the index, the spool, the PACS and new workers."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _WANTED_DESCRIPTORS if hard == resource.RLIM_INFINITY else hard
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
        soft = max(soft, wanted)
    others = _OTHER_DESCRIPTORS + _FOR_A_WORKER * settings.workers + settings.upstream_connections
    return min(settings.max_connections, max(soft - others, soft // 4))
