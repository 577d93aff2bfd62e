"""The viewer's files as they are served, without a browser."""

import re
from importlib.resources import files
from os.path import normpath
from pathlib import Path

from tests.support.server import assert_problem

VIEWER = Path(files("sinclair_service") / "viewer")
TYPES = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}


def test_the_page_reaches_every_file_and_each_is_served_as_its_type(server):
    waiting, reached = re.findall(r'"viewer/([^"#]+)', server.get("/").text), {"index.html"}
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            reply = server.get(f"/viewer/{name}")
            assert reply.headers["content-type"].startswith(TYPES[name.rpartition(".")[2]]), name
            assert "script-src 'self'" in reply.headers["content-security-policy"]
            imported = re.findall(r'(?:from |import\()"(\.[^"]+)"', reply.text)
            waiting += [normpath(Path(name).parent / path) for path in imported]
    assert reached == {str(path.relative_to(VIEWER)) for path in VIEWER.rglob("*.*")}


def test_nothing_else_is_served_from_there(server):
    for name in "missing.js", "..%2Fapp.py", "model/missing.js":
        assert_problem(server.get(f"/viewer/{name}"), 404)
