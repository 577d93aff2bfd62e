"""What a client can make of a connection, with no credential."""

import re
import signal
from contextlib import ExitStack, suppress

import psutil
import pytest

from tests.support.peers import eventually, program
from tests.support.server import SINCLAIR, serving
from tests.support.slow_client import ask, connect, reply_on

START = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n"
KIB = 1 << 10


@pytest.fixture(scope="module")
def strict(archive):
    command = [program("prlimit"), "--nofile=256", SINCLAIR]
    with serving(archive.folder, command=command, workers=1, head_timeout=3) as server:
        yield server
        assert "Traceback" not in server.log


def closed(server, reason):
    return server.metric(f'connections_closed_total{{reason="{reason}"}}')


def status_of(server, *pieces):
    client = connect(server)
    with suppress(ConnectionError):
        for piece in pieces:
            client.sendall(piece)
    with reply_on(client) as reply:
        return reply.status


@pytest.mark.parametrize(
    ("pieces", "status"),
    [
        ([START, b"A: %b\r\n\r\n" % (b"a" * 63 * KIB)], 200),
        ([START + b"A: %b\r\n\r\n" % (b"a" * 64 * KIB)], 431),
        ([START, b"A: ", b"a" * 65 * KIB], 431),
        ([START, *[b"A: %b\r\n" % (b"a" * 8 * KIB)] * 64], 431),
        ([START, b"A: a\r\n" * 300], 431),
        ([b"GET /", b"a" * 65 * KIB], 431),
        ([b"\r\n" * 33 * KIB], 431),
    ],
)
def test_a_head_has_a_limit_however_it_grows(strict, pieces, status):
    assert status_of(strict, *pieces) == status


def test_the_limit_is_for_each_head_and_not_for_a_body(strict, archive):
    for _ in range(4):
        assert strict.get("/healthz", headers={"A": "a" * 40 * KIB}).status_code == 200
    ramp = (archive.folder / "ramp").read_bytes() + bytes(512 * KIB)
    assert strict.post("/render", content=iter([ramp[:9], ramp[9:]])).status_code == 200


def test_a_head_that_does_not_end_is_closed_however_it_trickles(strict):
    before, silent, trickling = closed(strict, "head_timeout"), connect(strict), connect(strict)
    trickling.sendall(START)

    def has_timed_out():
        trickling.sendall(b"a")
        return closed(strict, "head_timeout") >= before + 2

    eventually(has_timed_out)
    with silent, reply_on(trickling) as reply:
        assert (reply.status, silent.recv(1)) == (408, b"")


def test_pipelined_requests_are_answered_but_do_not_pile_up(strict):
    with connect(strict) as client:
        client.sendall((START + b"\r\n") * 1000)
        replies = b"".join(iter(lambda: client.recv(1 << 16), b""))
    assert 16 <= replies.count(b"HTTP/1.1 200") < 64
    assert b"connection: close" in replies.rpartition(b"HTTP/1.1")[2]


def test_idle_connections_cannot_use_up_the_descriptors(strict, archive):
    with ExitStack() as stack:
        for _ in range(300):
            stack.enter_context(connect(strict))
        with reply_on(ask(strict, f"{archive.cine}/metadata")) as reply:
            assert reply.status == 200
        assert psutil.Process(strict.process.pid).num_fds() < 200
    assert closed(strict, "too_many") > 100
    assert strict.metric('faults_total{fault="index"}') == 0


def test_a_forwarded_host_that_is_no_name_reaches_no_link(strict):
    reply = strict.get("/dicomweb/studies", headers={"X-Forwarded-Host": "a" * 254})
    assert set(re.findall("http://([^/]+)", reply.text)) == {f"127.0.0.1:{strict.port}"}


def test_a_newcomer_gets_a_503_if_every_connection_is_at_work(archive):
    with serving(archive.folder, workers=1, max_connections=1) as server:
        with connect(server) as busy:
            head = "POST /render HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n"
            busy.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
            assert busy.recv(64).startswith(b"HTTP/1.1 100")
            with reply_on(ask(server, "/healthz")) as reply:
                assert (reply.status, reply.headers["retry-after"]) == (503, "1")
            # A second signal ends the service without waiting for the upload.
            eventually(
                lambda: (
                    server.process.send_signal(signal.SIGINT) or server.process.poll() is not None
                )
            )
        assert "Traceback" not in server.log
