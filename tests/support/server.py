"""A real `sinclair serve` on a free loopback port."""

import email
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil

from tests.support.files import decode
from tests.support.peers import eventually

SINCLAIR = str(Path(sys.executable).with_name("sinclair"))
# Only the tests need these. numba and pydicom load them if they can, which is a third of a start.
NOT_INSTALLED = str(Path(__file__).with_name("not_installed"))


class Server(httpx.Client):
    def __init__(self, process, log_file):
        self.process, self._log_file = process, log_file
        self.url = self.wait_for(r"warming up on (\S+)")[1]
        self.port = httpx.URL(self.url).port
        super().__init__(base_url=self.url, timeout=60, trust_env=False)

    @property
    def log(self):
        return self._log_file.read_text()

    def wait_for(self, pattern):
        def seen():
            assert self.process.poll() is None, self.log
            return re.search(pattern, self.log)

        return eventually(seen, 900)

    def workers(self):
        children = psutil.Process(self.process.pid).children()
        return [child for child in children if child.status() != psutil.STATUS_ZOMBIE]

    def rest(self):
        """Waits until the engine processes have nothing more to do. Gives their CPU seconds."""

        def used():
            return sum(sum(worker.cpu_times()[:2]) for worker in self.workers())

        def rests():
            before = used()
            time.sleep(0.5)
            return used() == before

        start = used()
        eventually(rests)
        return used() - start

    def metric(self, name):
        return float(
            re.search(rf"(?m)^sinclair_{re.escape(name)} (.+)", self.get("/metrics").text)[1]
        )

    def picture(self, path, **parameters):
        reply = self.get(path, params={"accept": "image/png", **parameters})
        assert reply.status_code == 200, reply.text
        return decode(reply.content)


@contextmanager
def serving(source=None, *, command=(SINCLAIR,), wait=True, env=None, **settings):
    """Settings are given by their names in lower case."""
    settings = {"port": 0, "workers": 2} | settings
    variables = {f"SINCLAIR_{name.upper()}": str(value) for name, value in settings.items()}
    variables["PYTHONPATH"] = os.pathsep.join(
        filter(None, [NOT_INSTALLED, os.getenv("PYTHONPATH")])
    )
    with tempfile.TemporaryDirectory() as scratch:
        log_file = Path(scratch, "log")
        with log_file.open("w") as log:
            process = subprocess.Popen(
                [*command, "serve", *([str(source)] if source else [])],
                env=os.environ | variables | (env or {}),
                stdout=log,
                stderr=log,
                cwd=scratch,
            )
        try:
            with Server(process, log_file) as server:
                if wait:
                    server.wait_for("is ready")
                yield server
        finally:
            process.terminate()
            try:
                process.wait(40)
            finally:
                process.kill()


def assert_problem(reply, status, words=""):
    assert reply.status_code == status, reply.text[:300]
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    assert words in reply.json()["detail"]


def parts_of(reply, status=200):
    """The parts of a multipart reply, as the standard library reads them."""
    assert reply.status_code == status, reply.text[:300]
    head = f"Content-Type: {reply.headers['content-type']}\r\n\r\n".encode()
    message = email.message_from_bytes(head + reply.content)
    assert message.is_multipart()
    assert not message.defects
    return [(part, part.get_payload(decode=True)) for part in message.get_payload()]
