"""What one client can take of the shipped nginx."""

import socket
from contextlib import ExitStack

import numpy as np
import pytest

from tests.support.files import image, route, save
from tests.support.nginx import nginx
from tests.support.peers import eventually
from tests.support.server import assert_problem, serving

LARGE = image(np.zeros((4000, 4000), "u1"))


@pytest.fixture(scope="module")
def replica(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    with serving(save(LARGE, folder / "large").parent, workers=1) as server:
        yield server


def test_a_head_may_have_64_kib(replica):
    def with_lines(*lengths):
        headers = {f"X-{number}": "x" * length for number, length in enumerate(lengths)}
        return front.get("/dicomweb/studies", headers=headers)

    with nginx(replica.port) as front:
        assert with_lines(62 << 10).status_code == with_lines(*[6 << 10] * 10).status_code == 200
        assert_problem(with_lines(66 << 10), 431, "64 KiB")
        assert_problem(with_lines(*[7 << 10] * 10), 431, "64 KiB")


def test_paused_downloads_hold_up_no_other_address(replica):
    def get_from_the_second_address(path):
        plain = socket.create_connection(("127.0.0.1", front.base_url.port), 60, ("127.0.0.2", 0))
        client = stack.enter_context(front.tls.wrap_socket(plain, server_hostname="localhost"))
        client.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        return client.recv(1024)

    fewer = [("limit_conn clients 1024", "limit_conn clients 4")]
    with nginx(replica.port, changes=fewer) as front, ExitStack() as stack:
        for _ in range(4):
            assert get_from_the_second_address(route(LARGE)).startswith(b"HTTP/1.1 200")
        refusal = get_from_the_second_address("/healthz")
        assert refusal.startswith(b"HTTP/1.1 503")
        assert b"Retry-After: 1" in refusal
        assert front.get(f"{route(LARGE)}/thumbnail").status_code == 200
        stack.close()
        eventually(lambda: get_from_the_second_address("/healthz").startswith(b"HTTP/1.1 200"))
