"""The engine processes, crashed and frozen from outside."""

import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from tests.support.peers import eventually
from tests.support.reference import assert_close, zoomed
from tests.support.server import assert_problem, serving


def test_probes_answer_while_it_warms(archive):
    with serving(archive.folder, wait=False) as server:
        assert server.get("/healthz").status_code == 200
        early = server.get("/readyz")
        assert_problem(early, 503)
        assert early.headers["retry-after"]
        eventually(lambda: server.get("/readyz").status_code == 200, 120)
        assert len(server.workers()) == 2
        assert "llvmlite" not in Path(f"/proc/{server.process.pid}/maps").read_text()


def pipes_of(server):
    descriptors = Path(f"/proc/{server.process.pid}/fd").iterdir()
    return sum(descriptor.is_fifo() for descriptor in descriptors)


def test_a_crash_costs_one_request(archive):
    slow = f"{archive.ct}/rendered?zoom=15&kernel=h8&quality=100"
    with serving(archive.folder, workers=1) as server, ThreadPoolExecutor() as threads:
        (worker,) = server.workers()
        before = pipes_of(server)
        doomed = threads.submit(server.get, slow)
        eventually(lambda: worker.status() == psutil.STATUS_RUNNING)
        worker.send_signal(signal.SIGSEGV)
        assert_problem(doomed.result(), 422, "crashed")
        assert_close(server.picture(f"{archive.ct}/rendered", zoom=2), zoomed(archive.ct_levels, 2))
        assert server.workers() != [worker]
        assert pipes_of(server) == before


def test_a_hang_costs_one_request_and_hits_do_not_wait(archive):
    path = f"{archive.ct}/rendered"
    with (
        serving(archive.folder, workers=1, render_timeout=2, queue_limit=0) as server,
        ThreadPoolExecutor() as threads,
    ):
        etag = server.get(path).headers["etag"]
        server.workers()[0].suspend()
        pair = [threads.submit(server.get, f"{path}?zoom={zoom}") for zoom in (2, 3)]
        refused = eventually(lambda: next((future for future in pair if future.done()), None))
        (hung,) = set(pair) - {refused}
        assert_problem(refused.result(), 503, "queue is full")
        assert server.get(path).headers["x-cache"] == "hit"
        assert server.get(path, headers={"If-None-Match": etag}).status_code == 304
        assert not hung.done()
        assert_problem(hung.result(), 504, "2 s")
        eventually(lambda: server.get(f"{path}?zoom=2").status_code == 200)


def test_the_portable_path_and_no_tile_cache(archive):
    with serving(archive.folder, portable="true", cache_mb=0, kernel="h3") as server:
        path = f"{archive.ct}/rendered"
        assert_close(server.picture(path, zoom=1.37), zoomed(archive.ct_levels, 1.37, "h3"))
        assert [server.get(path).headers["x-cache"] for _ in "12"] == ["miss", "miss"]
