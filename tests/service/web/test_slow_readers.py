"""A client that pauses holds nothing that others need, and one that is slow is never cut."""

import http.client
import time
from contextlib import ExitStack

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sinclair_engine.errors import BusyError
from sinclair_engine.runtime.readers import READER
from sinclair_service.concurrency.fair_slots import FairSlots
from tests.support.files import decode, image, route, save
from tests.support.peers import eventually
from tests.support.server import serving
from tests.support.slow_client import ask, reply_on

PIXELS = np.random.default_rng(0).integers(0, 256, (3, 1500, 1400), "u1")
OCTETS = "application/octet-stream"
LARGE = image(PIXELS, frames=True, WindowCenter=128, WindowWidth=256)
PATH = route(LARGE)
DOWNLOADS = {
    "/frames/1": OCTETS,
    "/frames/1,2,3": "*/*",
    "/frames/2/rendered": "image/png",
    "/frames/1,2,3/rendered": "image/png",
    "/rendered": "image/gif",
    "/pixeldata": "*/*",
    "": "application/dicom",
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return save(LARGE, tmp_path_factory.mktemp("large") / "large")


@pytest.fixture(scope="module")
def server(file):
    with serving(file, workers=1, max_streams=2, reply_spool_mb=12, read_ahead=0) as server:
        yield server


def paused(stack, server, tail):
    reply = stack.enter_context(reply_on(ask(server, PATH + tail, DOWNLOADS[tail])))
    assert reply.status == 200
    return reply


def without_boundary(body, headers):
    return body.replace(headers["content-type"].partition("boundary=")[2].encode(), b"")


@pytest.mark.parametrize("tail", DOWNLOADS)
def test_a_paused_download_holds_no_memory_and_goes_on_where_it_was(server, tail):
    with ExitStack() as stack:
        reply = paused(stack, server, tail)
        if tail not in ("", "/pixeldata"):  # these are read piece by piece
            eventually(lambda: server.metric("spooled_reply_bytes"))
        eventually(lambda: not server.metric("in_flight_bytes"))
        body = without_boundary(reply.read(), reply.headers)
    if tail == "/frames/2/rendered":
        assert_array_equal(decode(body), PIXELS[1])
    elif "rendered" not in tail:
        frames = PIXELS[:1] if tail == "/frames/1" else PIXELS
        assert all(frame.tobytes() in body for frame in frames)
    at_once = server.get(PATH + tail, headers={"Accept": DOWNLOADS[tail]})
    assert body == without_boundary(at_once.content, at_once.headers)
    eventually(lambda: not server.metric("spooled_reply_bytes"))


def test_paused_streams_hold_no_slot_and_the_longest_paused_gives_way_in_the_spool(server):
    with ExitStack() as stack:
        replies = []
        for _ in range(8):
            replies.append(paused(stack, server, "/frames/1,2,3"))
            server.rest()
            eventually(lambda: not server.metric("in_flight_bytes"))
        assert server.get(f"{PATH}/metadata").status_code == 200
        assert 0 < server.metric("spooled_reply_bytes") <= 12 << 20
        assert PIXELS[2].tobytes() in replies[-1].read()
        with pytest.raises(http.client.IncompleteRead):
            replies[0].read()


def test_only_silence_ends_a_download_and_a_shutdown_leaves_no_traceback(file):
    with serving(file, workers=1, send_timeout=4) as server, ExitStack() as stack:
        silent, steady = (paused(stack, server, "/frames/1") for _ in range(2))
        body = b""
        while not server.metric('connections_closed_total{reason="send_timeout"}'):
            body += steady.read(2048)  # a piece would take 6 seconds
            time.sleep(0.05)
        for _ in range(20):
            body += steady.read(2048)
            time.sleep(0.05)
        assert body + steady.read() == PIXELS[0].tobytes()
        with pytest.raises((http.client.IncompleteRead, ConnectionError)):
            silent.read()
        for tail in DOWNLOADS:
            paused(stack, server, tail)
        server.process.terminate()
        assert server.process.wait(20) == 0
        assert "Traceback" not in server.log
        assert "ERROR" not in server.log


def test_one_reader_may_take_every_slot_but_cannot_keep_another_out():
    slots = FairSlots(4, "streams")

    def take_all(reader):
        token, count = READER.set(reader), 0
        with pytest.raises(BusyError, match="too many streams"):  # noqa: PT012
            while True:
                slots.admit()
                stack.enter_context(slots.held())
                count += 1
        READER.reset(token)
        return count

    with ExitStack() as stack:
        assert [take_all(reader) for reader in "abacd"] == [4, 2, 0, 2, 0]
    with ExitStack() as stack:
        assert take_all("d") == 4
