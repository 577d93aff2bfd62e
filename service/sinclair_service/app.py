"""Wires the routes, the error replies and the middleware into one application."""

from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from sinclair_service.middleware.mounting import Mounting
from sinclair_service.problems import problem
from sinclair_service.routes import pages, rendered, search, status, tiles, upload, wado
from sinclair_service.service import Service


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
    app.state.service = service
    for module in (rendered, tiles, wado, upload, search, status, pages):
        app.router.routes.extend(module.router.routes)

    @app.exception_handler(HTTPException)
    async def no_route(_: Request, error: HTTPException) -> Response:
        detail = "no route takes this path and method; /docs lists those that there are"
        return problem(error.status_code, detail, error.headers)

    return _wrapped(app, service)


def _wrapped(app: ASGIApp, service: Service) -> ASGIApp:
    """From the innermost layer outwards."""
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
                "X-Request-ID",
                "Retry-After",
            ],
        )
    return Mounting(app, service.settings.prefix)
