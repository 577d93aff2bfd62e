"""What `make ohif` serves at which path, with one page standing for OHIF's build."""

import asyncio
import runpy
from pathlib import Path

import httpx
import pytest
from starlette.responses import PlainTextResponse

FOLDER = Path(__file__).parents[2] / "integrations/ohif"


@pytest.mark.parametrize(
    ("path", "status", "text"),
    [
        ("/sinclair/kernels", 200, "Sinclair"),
        ("/viewer", 200, "OHIF"),
        ("/app-config.js", 200, (FOLDER / "app-config.js").read_text()),
        ("/sinclair-extension/shader.js", 200, (FOLDER / "extension/shader.js").read_text()),
        ("/missing.js", 404, "Not Found"),
    ],
    ids=["service", "page", "configuration", "extension", "missing"],
)
def test_each_path_goes_to_its_owner(tmp_path, monkeypatch, path, status, text):
    monkeypatch.syspath_prepend(FOLDER)
    (tmp_path / "index.html").write_text("OHIF")
    app = runpy.run_path(str(FOLDER / "serve.py"))["WithOhif"](
        PlainTextResponse("Sinclair"), tmp_path
    )
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost")
    reply = asyncio.run(client.get(path))
    assert (reply.status_code, reply.text) == (status, text)
