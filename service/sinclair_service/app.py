"""Wires the routes, the error replies and the middleware into one application."""

from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp

from sinclair_engine.errors import SinclairError
from sinclair_service.problems import problem, problem_for
from sinclair_service.routes import pages, rendered, status, upload
from sinclair_service.service import Service

_CLIENT_LEFT = 499  # nginx's code; nobody receives it


def create_app(service: Service) -> ASGIApp:
    app = FastAPI(
        title="Sinclair",
        summary="DICOM frames at any zoom, with L2-optimal interpolation.",
        version=version("sinclair"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        # Spans would carry URLs, and with them UIDs, to wherever the environment points.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.service = service
    for module in (rendered, upload, status, pages):
        app.router.routes.extend(module.router.routes)

    @app.exception_handler(SinclairError)
    async def refused(_: Request, error: SinclairError) -> Response:
        return problem_for(error)

    @app.exception_handler(HTTPException)
    async def no_route(_: Request, error: HTTPException) -> Response:
        detail = "no route takes this path and method; /docs lists those that there are"
        return problem(error.status_code, detail, error.headers)

    @app.exception_handler(ClientDisconnect)
    async def left(_: Request, __: ClientDisconnect) -> Response:
        return Response(status_code=_CLIENT_LEFT)

    return app
