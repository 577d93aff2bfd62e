"""The pages for people. They load nothing from the internet."""

from functools import cache
from importlib.resources import files
from pathlib import Path

from fastapi import Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse

from sinclair_engine.errors import NotFoundError
from sinclair_service.web.context import RequestContext
from sinclair_service.web.router import Router

_VIEWER_TYPES = {
    "html": "text/html",
    "js": "text/javascript",
    "css": "text/css",
    "svg": "image/svg+xml",
}
_VIEWER_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'; "
        "require-trusted-types-for 'script'"
    ),
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
_SWAGGER_FILES = ("swagger-ui-bundle.js", "swagger-ui.css", "favicon-32x32.png")

router = Router()


@router.route("/")
@router.route("/viewer/{name}")
@router.route("/viewer/{folder}/{name}")
async def viewer(request: RequestContext) -> Response:
    name = "/".join(request.path_parameters.values()) or "index.html"
    if name not in _viewer_files():
        raise NotFoundError("there is no such file")
    kind = _VIEWER_TYPES[name.rpartition(".")[2]]
    return Response(_viewer_files()[name], headers=_VIEWER_HEADERS, media_type=kind)


@cache
def _viewer_files() -> dict[str, bytes]:
    """They are read once, so no path from a request ever reaches the file system."""
    root = Path(str(files("sinclair_service") / "viewer"))
    found = (path for path in root.rglob("*") if path.suffix[1:] in _VIEWER_TYPES)
    contents = {path.relative_to(root).as_posix(): path.read_bytes() for path in found}
    # Without these, each level of imports would cost a distant reader another round trip.
    modules = (name for name in sorted(contents) if name.endswith(".js"))
    links = "".join(f'<link rel="modulepreload" href="viewer/{name}">\n' for name in modules)
    page = contents["index.html"].replace(b"</head>", f"{links}</head>".encode())
    return contents | {"index.html": page}


@router.route("/docs")
async def docs(_: RequestContext) -> Response:
    script, style, icon = (f"docs/{name}" for name in _SWAGGER_FILES)
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="Sinclair API",
        swagger_js_url=script,
        swagger_css_url=style,
        swagger_favicon_url=icon,
        swagger_ui_parameters={"validatorUrl": None},
    )


@router.route("/docs/{name}")
async def docs_file(request: RequestContext) -> Response:
    name = request.path_parameters["name"]
    if name not in _SWAGGER_FILES:
        raise NotFoundError("there is no such file")
    return FileResponse(str(files("fastapi_swagger.resources") / name))
