"""A share that stops answering: a real FUSE file system, whose daemon is stopped."""

import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

from tests.support.disk import disk
from tests.support.files import image, route, save
from tests.support.peers import eventually, program
from tests.support.server import assert_problem, serving

SHARED, LOCAL = (image(np.full((4, 4), level, "u1")) for level in (1, 2))


@contextmanager
def share(host, files, mount_point):
    """Gives the daemon. Nothing is cached, so every call hangs as soon as that is stopped."""
    options = "attr_timeout=0,entry_timeout=0"
    command = [program("bindfs"), "-f", "--no-allow-other", "-o", options, files, mount_point]
    mount_point.mkdir(parents=True, exist_ok=True)
    seen = host.outside.parent / mount_point.relative_to(host.path.parent)
    with subprocess.Popen([*host.enter, *command]) as daemon:
        try:
            eventually(lambda: daemon.poll() is not None or any(seen.iterdir()))
            if daemon.poll() is not None:
                pytest.skip("this user cannot mount a FUSE file system")
            yield daemon
        finally:
            daemon.kill()


def picture(server, dataset):
    return server.get(f"{route(dataset)}/rendered", timeout=20)


@pytest.mark.parametrize("beneath", ["", "share"])
def test_a_share_that_hangs_costs_only_its_pictures(tmp_path, beneath):
    folder, files = tmp_path / "folder", tmp_path / "files"
    save(SHARED, files / "shared")
    save(LOCAL, (folder if beneath else files) / "local")
    with (
        disk(tmp_path / "disk") as host,
        share(host, files, folder / beneath) as daemon,
        serving(folder, command=host.command, workers=1, rescan_seconds=0.3) as server,
        ThreadPoolExecutor(40) as readers,
    ):
        assert picture(server, SHARED).status_code == 200
        threads = psutil.Process(server.process.pid).num_threads()
        daemon.send_signal(signal.SIGSTOP)
        waiting = [readers.submit(picture, server, SHARED) for _ in range(40)]
        while not all(reply.done() for reply in waiting):
            assert server.get("/healthz", timeout=3).status_code == 200
            assert len(server.get("/dicomweb/instances", timeout=3).json()) == 2
        for reply in waiting:
            assert_problem(reply.result(), 503, "does not answer")
            assert reply.result().headers["retry-after"]
        assert psutil.Process(server.process.pid).num_threads() < threads + 30

        eventually(lambda: not server.get("/readyz").json()["reachable"])
        assert server.get("/dicomweb/studies").headers["x-warning-codes"] == "folder-unreachable"
        assert server.metric('faults_total{fault="share"}') == 1
        assert picture(server, SHARED).elapsed.total_seconds() < 3
        assert picture(server, LOCAL).status_code == (200 if beneath else 503)

        daemon.send_signal(signal.SIGCONT)
        eventually(lambda: picture(server, SHARED).status_code == 200)
        eventually(lambda: "warning" not in server.get("/dicomweb/studies").headers)

        daemon.send_signal(signal.SIGSTOP)
        eventually(lambda: "warning" in server.get("/dicomweb/studies").headers)  # with no picture
        server.process.terminate()
        assert server.process.wait(15) == 0
        assert "Traceback" not in server.log
