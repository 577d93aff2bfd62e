import subprocess
import sys

import numpy as np
import pytest

from sinclair_service.errors import SettingsError
from sinclair_service.settings import load_settings
from tests.support.files import image, route, save
from tests.support.server import serving

WITHOUT_HTTP_CLIENTS = """
import sys
sys.modules.update(aiohttp=None, httpx=None)  # importing one is now an error
from sinclair_service.command import main
main()
"""


def test_a_folder_is_checked_and_served_without_an_http_client(tmp_path):
    command = [sys.executable, "-c", WITHOUT_HTTP_CLIENTS]
    save(dataset := image(np.full((4, 4), 7, "u1")), tmp_path / "image")
    with serving(tmp_path, command=command, workers=1, token="t") as server:
        server.headers["Authorization"] = "Bearer t"
        assert server.picture(f"{route(dataset)}/rendered")[0, 0] == 7
        assert len(server.get("/dicomweb/studies").json()) == 1
    subprocess.run([*command, "check", tmp_path], check=True)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("ftp://name:s3cret@pacs", "not an http or https URL"),
        ("HTTPS://name:s3cret@", "no host"),
        ("http://name:s3cret@pacs:port", "port"),
        ("http", "no such folder"),
    ],
)
def test_a_bad_source_is_explained_and_not_quoted(source, words):
    with pytest.raises(SettingsError, match=f"SINCLAIR_SOURCE: .*{words}") as raised:
        load_settings(source=source)
    assert "s3cret" not in str(raised.value)
