"""A running service whose folder is large, is being filled, or cannot be opened."""

import json
import resource
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

from benchmarks import large_folder
from tests.support.files import image, route, save
from tests.support.peers import eventually
from tests.support.server import assert_problem, serving

FILES = 750


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("load") / "folder"
    large_folder.write(folder, FILES)
    audit = folder.with_name("audit")
    with serving(folder, workers=1, audit_log=audit) as server:
        server.folder, server.audit = folder, audit
        yield server


@contextmanager
def without_descriptors(process):
    """Those that are open stay so, and with them the client's connection."""
    limits = process.rlimit(resource.RLIMIT_NOFILE)
    process.rlimit(resource.RLIMIT_NOFILE, (3, limits[1]))
    try:
        yield
    finally:
        process.rlimit(resource.RLIMIT_NOFILE, limits)


def new_study(server, number):
    uids = {"StudyInstanceUID": f"2.25.{number}", "SeriesInstanceUID": f"2.25.{number}.1"}
    save(dataset := image(np.zeros((2, 2), "u1"), **uids), server.folder / f"{number}" / "file")
    return f"{route(dataset)}/rendered"


def test_a_long_page_is_streamed_whole_and_audited(server):
    assert server.metric("index_scanned_files") == server.metric("index_instances") == FILES
    assert server.metric("source_reachable") == 1
    reply = server.get("/dicomweb/instances")
    assert reply.headers["transfer-encoding"] == "chunked"
    pages = [server.get(f"/dicomweb/instances?limit=200&offset={n}") for n in range(0, FILES, 200)]
    assert all(page.headers["content-length"] for page in pages)
    assert len(reply.json()) == FILES
    assert reply.json() == [match for page in pages for match in page.json()]
    lines = map(json.loads, server.audit.read_text().splitlines())
    (line,) = (line for line in lines if line["request"] == reply.headers["x-request-id"])
    assert line["studies"] == sorted({match["0020000D"]["Value"][0] for match in reply.json()})


def test_running_out_of_descriptors_is_a_503_and_harms_nothing(server):
    picture = f"{large_folder.route_of(3, 1, 4)}/rendered"
    assert server.get(picture).status_code == 200
    before = server.get("/readyz").json()
    with without_descriptors(psutil.Process(server.process.pid)):
        added = new_study(server, 1)
        server.folder.chmod(0o755)  # which starts a rescan
        eventually(lambda: server.log.count("indexing is put off: the service is out of file") == 2)
        assert_problem(reply := server.get("/dicomweb/studies"), 503, "out of file descriptors")
        assert reply.headers["retry-after"]
        assert server.get(picture).status_code == 200
        assert server.get("/readyz").json() == before
    eventually(lambda: server.get(added).status_code == 200)
    eventually(lambda: not server.metric("index_behind_seconds"))

    with without_descriptors(server.workers()[0]):
        added = new_study(server, 2)
        eventually(lambda: server.get("/dicomweb/studies").headers.get("x-warning-codes"))
        assert server.get("/dicomweb/studies").headers["x-warning-codes"] == "index-behind"
        assert server.metric("index_behind_seconds") > 0
        assert server.get(f"{large_folder.route_of(9, 1, 4)}/rendered").status_code == 503
    eventually(lambda: server.get(added).status_code == 200)
    eventually(lambda: server.get("/readyz").json() == before | {"instances": FILES + 2})
    for fault in ("index", "disk_full", "share", "watch"):
        assert server.metric(f'faults_total{{fault="{fault}"}}') == 0
    assert "skipped:" not in server.log
    assert "Traceback" not in server.log
