"""Sinclair installed outside the checkout, in a folder that it cannot write to."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.files import decode
from tests.support.peers import missing, program
from tests.support.server import serving

ROOT = Path(__file__).parents[2]


def run(*command):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", folder)
    return folder


def install(venv, package):
    run(venv / "bin/pip", "uninstall", "--yes", "sinclair")
    run(venv / "bin/pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", package)


def test_git_installs_every_file_of_the_packages(venv):
    if not (ROOT / ".git").exists():
        missing("this is not a git checkout")
    install(venv, f"git+file://{ROOT}")
    (site,) = venv.glob("lib/*/site-packages")
    listing = ["git", "ls-tree", "-r", "--name-only", "HEAD", "engine", "service"]
    committed = subprocess.check_output(listing, cwd=ROOT, text=True).splitlines()
    assert committed
    assert [name for name in committed if not (site / name.partition("/")[2]).is_file()] == []


def test_it_serves_from_a_read_only_install(venv, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    install(venv, *tmp_path.glob("*.whl"))

    # Root may write anywhere, unless it gives up that right.
    unprivileged = [program("setpriv"), "--bounding-set=-all"] if os.geteuid() == 0 else []
    nowhere = {"HOME": str(venv), "XDG_CACHE_HOME": str(venv), "SINCLAIR_CACHE_DIR": ""}
    run("chmod", "-R", "a-w", venv)
    try:
        assert subprocess.run([*unprivileged, "touch", venv / "x"], capture_output=True).returncode
        command = [*unprivileged, venv / "bin/sinclair"]
        with serving(command=command, env=nowhere | {"TMPDIR": str(tmp_path)}, workers=1) as server:
            reply = server.get(server.wait_for(r"A zoomed image: (\S+)")[1])
            assert decode(reply.content).std() > 10
            for page in ("/", "/viewer/main.js", "/docs/swagger-ui.css"):
                assert server.get(page).status_code == 200
    finally:
        run("chmod", "-R", "u+w", venv)
