"""Waiting for, and finding, the real programs that tests run beside ours."""

import os
import shutil
import socket
import subprocess
import time

import psutil
import pytest

from tests.support.tiers import PEERS


def eventually(check, seconds=30):
    """The first true value of `check()`."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.03)
    return value


def program(name):
    """Its path. Without it the test skips on a user's machine, and fails in CI."""
    if name in PEERS and os.environ.get("IN_A_QUICK_TEST"):
        pytest.fail(f"this test needs {name}, so list it in tests/support/tiers.py")
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    if path is None:
        missing(f"{name} is not installed")
    return path


def missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def certificate(folder, name="tls"):
    """A self-signed one for loopback, and its key."""
    paths = folder / f"{name}.crt", folder / f"{name}.key"
    request = f"req -x509 -newkey rsa:2048 -nodes -subj /CN={name} -addext".split()
    names = "subjectAltName=IP:127.0.0.1,DNS:localhost"
    command = [program("openssl"), *request, names, "-out", paths[0], "-keyout", paths[1]]
    subprocess.run(command, check=True, capture_output=True)
    return paths


def gone(process):
    """A zombie counts: in a container, nobody may be there to collect an orphan."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
