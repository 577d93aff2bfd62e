"""The probes, the metrics and the list of kernels."""

from functools import cache

import numpy as np
from fastapi import Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from sinclair_engine.errors import BusyError, InvalidRequestError, NotFoundError
from sinclair_engine.kernels.catalogue import DEFAULT_BLEND, catalogue, kernel_named
from sinclair_engine.kernels.frequency import fourier_transform, frequency_error
from sinclair_engine.kernels.ilut import ilut
from sinclair_service.query import decimal, whole
from sinclair_service.web.context import RequestContext
from sinclair_service.web.parameters import PARAMETERS
from sinclair_service.web.router import Router
from sinclair_service.web.schema import FROM_1, Parameter

_USUAL_Q, _MAX_Q = 256, 4096
_ILUT_QUERY = {
    "q": Parameter("The steps between two pixels.", _USUAL_Q, FROM_1),
    "blend": PARAMETERS["blend"],
}

router = Router("Service")


@router.route("/healthz", "Whether the service is alive")
async def healthz(_: RequestContext) -> Response:
    return JSONResponse({"status": "alive"})


@router.route("/readyz", "Whether it is warm and able to render")
async def readyz(request: RequestContext) -> Response:
    service = request.service
    if not service.pool.ready_workers:
        raise BusyError("no engine process is ready")
    if not service.source.ready:
        raise BusyError(service.source.why_not_ready)
    setup = {"demo": not service.settings.source, "access_control": service.settings.access_control}
    return JSONResponse({"status": "ready", **setup, **service.source.status()})


@router.route("/viewer/status")
async def viewer_status(request: RequestContext) -> Response:
    """What the page waits for. An Ingress publishes it, so it gives none of /readyz's counts."""
    service, reason = request.service, ""
    if not service.pool.ready_workers:
        reason = "the service is warming up"
    elif not service.source.ready:
        reachable = service.source.status().get("reachable", True)
        reason = (
            "the images are still being indexed" if reachable else "the images cannot be reached"
        )
    status = {"ready": not reason, "reason": reason, "demo": not service.settings.source}
    return JSONResponse(status, headers={"Cache-Control": "no-store"})


@router.route("/metrics", "Prometheus metrics", ["text/plain"])
async def metrics(request: RequestContext) -> Response:
    text = generate_latest(request.service.metrics.registry)
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.route("/kernels", "The kernels on offer")
async def kernels(request: RequestContext) -> Response:
    default = request.service.settings.kernel
    return JSONResponse(
        [{**entry, "default": entry["name"] == default} for entry in _kernel_listing()]
    )


@router.route("/kernels/{name}/ilut", "A kernel's look-up table", query=_ILUT_QUERY)
async def kernel_table(request: RequestContext) -> Response:
    """Row r holds the weights of the pixels from 1-L to L, at r/q past pixel 0."""
    query, name = request.query, request.path_parameters["name"]
    if name.lower() not in catalogue():
        raise NotFoundError("there is no such kernel; /kernels lists them")
    kernel = kernel_named(name, decimal("blend", query.get("blend", str(DEFAULT_BLEND))))
    if not 1 <= (q := whole("q", query.get("q", str(_USUAL_Q)))) <= _MAX_Q:
        raise InvalidRequestError(f"q must be from 1 to {_MAX_Q}")
    about = {"name": kernel.name, "support": kernel.support, "interpolate": kernel.interpolate}
    return JSONResponse(about | {"q": q, "weights": ilut(kernel, q).weights.tolist()})


@cache
def _kernel_listing() -> list[dict[str, object]]:
    return [
        {
            "name": kernel.name,
            "support": kernel.support,
            "frequency_error": round(frequency_error(kernel), 4),
            "interpolate": kernel.interpolate,
            "good_for": kernel.good_for,
            "curve": kernel(np.arange(16 * kernel.support + 1) / 16).round(4).tolist(),
            "transform": fourier_transform(kernel, np.linspace(0, 1, 41)).round(4).tolist(),
        }
        for kernel in catalogue().values()
    ]
