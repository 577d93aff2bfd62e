"""Wires everything together: the source, then the routes and the middleware."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from sinclair_engine.pool.pool import Pool
from sinclair_service.presentation import routes as presentation
from sinclair_service.presentation.subjects import PresentationStates
from sinclair_service.rendering.instance_kinds import InstanceKind
from sinclair_service.retrieval import routes as retrieve
from sinclair_service.routes import (
    measuring,
    pages,
    rendered,
    replicas,
    search,
    signing,
    status,
    thumbnails,
    tiles,
    upload,
    wado_uri,
)
from sinclair_service.service import Service
from sinclair_service.settings import Settings
from sinclair_service.sources.registry import open_source
from sinclair_service.sources.spool import Spool
from sinclair_service.volumes import routes as volumes
from sinclair_service.web.dispatch import Dispatch
from sinclair_service.web.middleware.access_gate import AccessGate
from sinclair_service.web.middleware.path_prefix import PathPrefix
from sinclair_service.web.middleware.request_log import RequestLog
from sinclair_service.web.problems import problem

_ROUTES = (
    rendered,
    thumbnails,
    tiles,
    volumes,
    measuring,
    presentation,
    wado_uri,
    upload,
    search,
    retrieve,
    replicas,
    signing,
    status,
    pages,
)
_INSTANCE_KINDS: list[Callable[[Service], InstanceKind]] = [PresentationStates]  # besides images
_log = logging.getLogger("sinclair")


@asynccontextmanager
async def running(settings: Settings, pool: Pool) -> AsyncIterator[Service]:
    """Starts the source. It does not wait for readiness, so the probes answer from the start."""
    for mistake in settings.likely_mistakes():
        _log.warning("%s", mistake)
    async with asyncio.TaskGroup() as tasks:
        with closing(Spool(pool.faults)) as spool:
            source = await open_source(settings, pool, spool)
            upkeep = tasks.create_task(source.run())
            yield Service(settings, pool, source, spool)
            upkeep.cancel()


def create_app(service: Service) -> ASGIApp:
    app = FastAPI(
        title="Sinclair",
        summary="DICOM frames at any zoom, with L2-optimal interpolation.",
        version=version("sinclair"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        servers=[{"url": service.settings.prefix}] if service.settings.prefix else None,
        # Spans would carry URLs, and with them UIDs, to wherever the environment points.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    service.instances.kinds += map(service.feature, _INSTANCE_KINDS)
    for module in _ROUTES:
        app.router.routes.extend(module.router.routes)

    @app.exception_handler(HTTPException)
    async def no_route(_: Request, error: HTTPException) -> Response:
        detail = "no route takes this path and method; /docs lists those that there are"
        return problem(error.status_code, detail, error.headers)

    if service.settings.access_control:  # gives the OpenAPI page its Authorize button
        scheme = {"securitySchemes": {"bearer": {"type": "http", "scheme": "bearer"}}}
        app.openapi().update(components=scheme, security=[{"bearer": []}])
    return _wrapped(Dispatch(app), service)


def _wrapped(routes: Dispatch, service: Service) -> ASGIApp:
    """From the innermost layer outwards."""
    app: ASGIApp = AccessGate(routes, service)
    if origins := service.settings.cors_origins:
        app = CORSMiddleware(
            app,
            allow_origins=[origin.rstrip("/") for origin in origins],
            allow_methods=["GET", "POST"],
            allow_headers=["Authorization", "If-None-Match", "X-Request-ID"],
            expose_headers=[
                "ETag",
                "Server-Timing",
                "Warning",
                "X-Cache",
                "X-Warning-Codes",
                "X-Request-ID",
                "Retry-After",
            ],
        )
    if prefix := service.settings.prefix:
        app = PathPrefix(app, prefix)
    return RequestLog(app, service)
