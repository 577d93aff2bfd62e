"""Real engine processes decode a frame once, early, and only for a client that is still there."""

import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pydicom
from pydicom import uid

from tests.support.codings import coded
from tests.support.files import image, route, save
from tests.support.mock_pacs import mock_pacs
from tests.support.peers import eventually
from tests.support.server import assert_problem, serving
from tests.support.states import state

DECODES = 'frame_cache_lookups_total{result="miss"}'
NOISE = np.random.default_rng(0).integers(0, 256, (1024, 1024), "u1")


def series(folder, count, side=256):
    frames = [np.roll(NOISE[:side, :side], number) for number in range(count)]
    datasets = [
        coded([pixels], uid.JPEG2000Lossless, InstanceNumber=n) for n, pixels in enumerate(frames)
    ]
    for dataset in datasets:
        save(dataset, folder / dataset.SOPInstanceUID)
    return [f"{route(dataset)}/frames/1/rendered" for dataset in datasets], frames


def test_many_views_of_one_frame_decode_it_once(tmp_path):
    (path,), _ = series(tmp_path, 1, 1024)
    with serving(tmp_path, read_ahead=0) as server, ThreadPoolExecutor(8) as threads:
        views = [(turns, zoom) for turns in range(4) for zoom in (1, 2)]
        pictures = threads.map(
            lambda view: server.picture(path, kernel="nearest", rotate=90 * view[0], zoom=view[1]),
            views,
        )
        for (turns, zoom), picture in zip(views, pictures, strict=True):
            assert np.array_equal(np.rot90(picture, turns)[::zoom, ::zoom], NOISE)
        assert server.metric(DECODES) == 1


def test_a_series_that_is_read_under_a_state_is_decoded_early(tmp_path):
    series(tmp_path, 5)
    shown = state([pydicom.dcmread(file) for file in tmp_path.iterdir()])
    save(shown, tmp_path / "state")
    with serving(tmp_path) as server:
        server.picture(f"{route(shown)}/frames/1/rendered")
        assert eventually(lambda: server.metric(DECODES) == 5)


def test_an_open_series_is_decoded_from_the_reader_outwards_within_the_budget(tmp_path):
    paths, frames = series(tmp_path, 61)
    with serving(tmp_path, frame_cache_mb=2, cache_mb=0) as server:
        server.picture(paths[30])
        eventually(lambda: server.metric(DECODES) > 10)
        server.rest()
        decoded = server.metric(DECODES)
        assert decoded <= (2 << 20) / frames[0].nbytes
        assert np.array_equal(server.picture(paths[30], kernel="nearest"), frames[30])
        assert server.metric(DECODES) == decoded
        for number in (25, 35):
            hits = server.metric(DECODES.replace("miss", "hit"))
            assert np.array_equal(server.picture(paths[number], kernel="nearest"), frames[number])
            assert server.metric(DECODES.replace("miss", "hit")) > hits


def test_prefetching_and_early_decoding_share_one_listing():
    with mock_pacs() as pacs, serving(pacs.url) as server:
        slices = [
            pacs.add(coded([NOISE[:64, :64]], uid.JPEG2000Lossless, InstanceNumber=number))
            for number in range(12)
        ]
        for dataset in slices[:2]:
            server.picture(f"{route(dataset)}/rendered")
        eventually(lambda: server.metric(DECODES) == 12)
        server.rest()
        assert (
            server.get(f"{route(slices[2])}/rendered?accept=image/png").headers["x-cache"] == "hit"
        )
        assert sum("offset=0" in path for path in pacs.paths) == 1


def test_work_for_a_client_that_has_gone_is_dropped(tmp_path):
    paths, _ = series(tmp_path, 12)
    with serving(tmp_path, workers=1, read_ahead=0) as server:
        server.workers()[0].suspend()
        clients = [socket.create_connection(("127.0.0.1", server.port)) for _ in paths]
        for client, path in zip(clients, paths, strict=True):
            client.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        eventually(lambda: server.metric('queue_length{urgency="now"}') == 11)
        for client in clients:
            client.close()
        eventually(lambda: server.metric('queue_length{urgency="now"}') == 0)
        server.workers()[0].resume()
        server.picture(paths[-1])
        assert server.metric(DECODES) <= 2


def test_what_cannot_fit_in_the_budget_is_refused(tmp_path):
    save(dataset := image(NOISE), tmp_path / "file")
    with serving(tmp_path, memory_mb=640, workers=1) as server:
        assert server.metric("memory_budget_bytes") == 640 << 20
        assert_problem(server.get(f"{route(dataset)}/rendered?zoom=7.8"), 413, "memory limit")
        assert server.picture(f"{route(dataset)}/rendered", zoom=3).shape == (3072, 3072)
