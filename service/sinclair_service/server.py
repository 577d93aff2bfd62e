"""Runs the service on a socket until it is told to stop."""

import asyncio
import logging
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from typing import TYPE_CHECKING, Any, cast

import uvloop
from starlette.types import ASGIApp

from sinclair_engine.runtime.log_privacy import silence_libraries
from sinclair_engine.runtime.memory import lasting_objects, reuse_buffers
from sinclair_service.access.audit import STANDARD_OUTPUT
from sinclair_service.engine import new_pool
from sinclair_service.errors import SettingsError
from sinclair_service.settings import Settings
from sinclair_service.sources.demo.folder import EXAMPLE

if TYPE_CHECKING:
    from sinclair_service.service import Service

Front = Callable[[ASGIApp], ASGIApp]
_MAX_UNSENT = 256 << 10


def serve(settings: Settings, front: Front | None = None) -> None:
    """`front` makes an application that stands before ours, and has the home page."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("sinclair").setLevel(settings.log_level.upper())
    logging.getLogger("uvicorn.error").addFilter(_is_no_cancellation)
    silence_libraries()
    reuse_buffers()
    with _listen(settings.host, settings.port) as listener:
        uvloop.run(_serve(settings, listener, front))


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise SettingsError(
            f"cannot listen on {host}:{port} ({error.strerror}); choose another --host or --port"
        ) from None
    # Otherwise the kernel keeps megabytes for each client that has paused.
    with suppress(OSError, AttributeError):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _MAX_UNSENT)
    return listener


async def _serve(settings: Settings, listener: socket.socket, front: Front | None) -> None:
    async with AsyncExitStack() as stack:
        pool = await stack.enter_async_context(new_pool(settings))
        with lasting_objects():  # these take as long as the engine processes, so run beside them
            import uvicorn

            from sinclair_service.app import create_app, running
            from sinclair_service.web.connections import Connections
        service = await stack.enter_async_context(running(settings, pool))
        connections = Connections(settings, service.metrics.registry)
        config = uvicorn.Config(
            front(create_app(service)) if front else create_app(service),
            http=cast(Any, connections),
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,  # URLs hold UIDs and names
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=int(settings.render_timeout) + 3,
        )
        server = uvicorn.Server(config)
        # Once it has drained, uvicorn raises the signal again, for the handler that it found.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        announcement = asyncio.create_task(_announce(service, listener, bool(front)))
        deadlines = asyncio.create_task(connections.keep_deadlines())
        await server.serve([listener])
        announcement.cancel()
        deadlines.cancel()


def _is_no_cancellation(record: logging.LogRecord) -> bool:
    """uvicorn logs a traceback for each request that a second signal cuts short."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


async def _announce(service: "Service", listener: socket.socket, fronted: bool) -> None:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    base = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    out = sys.stderr if service.settings.audit_log == STANDARD_OUTPUT else sys.stdout
    origin, base = base, base + service.settings.prefix
    home = origin if fronted else base
    print(f"Sinclair is warming up on {base}", file=out, flush=True)
    while not service.ready:  # noqa: ASYNC110 - readiness has several parts
        await asyncio.sleep(0.02)
    lines = [f"Sinclair is ready. Open {home}/"]
    if not service.settings.source:  # a real source's UIDs do not belong in a log
        lines.append(f"A zoomed image: {base}/dicomweb{EXAMPLE.path}/rendered?zoom=2")
    print("\n".join(lines), file=out, flush=True)
