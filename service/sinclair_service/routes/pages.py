"""The pages for people. They load nothing from the internet."""

from importlib.resources import files

from fastapi import Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse

from sinclair_engine.errors import NotFoundError
from sinclair_service.routes.router import new_router

_SWAGGER_FILES = ("swagger-ui-bundle.js", "swagger-ui.css", "favicon-32x32.png")

router = new_router(None)


@router.get("/docs")
async def docs(_: Request) -> Response:
    script, style, icon = (f"docs/{name}" for name in _SWAGGER_FILES)
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="Sinclair API",
        swagger_js_url=script,
        swagger_css_url=style,
        swagger_favicon_url=icon,
        swagger_ui_parameters={"validatorUrl": None},
    )


@router.get("/docs/{name}")
async def docs_file(request: Request) -> Response:
    name = request.path_params["name"]
    if name not in _SWAGGER_FILES:
        raise NotFoundError("there is no such file")
    return FileResponse(str(files("fastapi_swagger.resources") / name))
