"""`make ohif`: serves OHIF with the extension at /, and Sinclair beside it under /sinclair."""

import argparse
from pathlib import Path

from fetch import fetch
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send

from sinclair_service.errors import SettingsError
from sinclair_service.server import serve
from sinclair_service.settings import load_settings

HERE, PREFIX, EXTENSION = Path(__file__).parent, "/sinclair", "/sinclair-extension/"
HEADERS = {
    # The browser itself then refuses any outside host.
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:",
    "Cache-Control": "no-cache",
}


class WithOhif:
    def __init__(self, sinclair: ASGIApp, build: Path) -> None:
        self._sinclair, self._page = sinclair, build / "index.html"
        self._build = StaticFiles(directory=build)
        self._extension = StaticFiles(directory=HERE / "extension")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if f"{scope['path']}/".startswith(f"{PREFIX}/"):
            return await self._sinclair(scope, receive, send)
        reply = await self._file(scope["path"], scope)
        reply.headers.update(HEADERS)
        return await reply(scope, receive, send)

    async def _file(self, path: str, scope: Scope) -> Response:
        """A path that names no file is one of OHIF's pages."""
        if path == "/app-config.js":
            return FileResponse(HERE / "app-config.js")
        files = self._extension if path.startswith(EXTENSION) else self._build
        try:
            return await files.get_response(path.removeprefix(EXTENSION).lstrip("/"), scope)
        except HTTPException as error:
            if Path(path).suffix:
                return PlainTextResponse(error.detail, error.status_code)
            return FileResponse(self._page)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make ohif ARGS=")
    parser.add_argument("source", nargs="?", help="a folder or a DICOMweb URL; default: the demo")
    source, build = parser.parse_args().source, fetch()
    try:
        settings = load_settings(serving=True, source=source, prefix=PREFIX)
        serve(settings, front=lambda sinclair: WithOhif(sinclair, build))
    except* SettingsError as errors:
        raise SystemExit(f"sinclair: {errors.exceptions[0]}") from None


if __name__ == "__main__":
    main()
