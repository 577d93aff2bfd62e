"""What the one client does. Each function writes its files, and yields its work by name."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import numpy as np
import pydicom

from benchmarks import large_folder
from benchmarks.load.harness import LEAST_SECONDS, repeated, said, status_of
from benchmarks.series import ct_series
from tests.support import many_frames
from tests.support.files import HEAD_CT, image, route, save
from tests.support.large_states import large_state
from tests.support.peers import eventually
from tests.support.slow_client import ask, connect, reply_on

STUDIES, VOLUME_SLICES = 20_000, 275


def _new_window():
    return f"40,{400 + random.random():.6f}"


def _series_of(routes):
    return routes[0].rpartition("/instances")[0]


def enhanced_object(folder):
    (folder / "many").write_bytes(many_frames.many_frames(undefined=True))

    def metadata(server):
        return said(*repeated(partial(status_of, server, f"{many_frames.PATH}/metadata")))

    def volume(server):
        start = time.perf_counter()
        status = status_of(server, f"{_series_of([many_frames.PATH])}/volume")
        return said(({status}, time.perf_counter() - start))

    yield "Asks for the metadata of a 20,000-frame object", metadata
    yield "Asks for its volumes", volume


def endless_heads(_):
    def endless(server):
        client = connect(server)
        client.sendall(b"GET / HTTP/1.1\r\n")
        for _ in range(9):
            client.sendall(b"A: %b\r\n" % (b"a" * 8000))
        with reply_on(client) as reply:
            return reply.status

    def work(server):
        with ExitStack() as stack:
            start, clients = time.perf_counter(), []
            for _ in range(500):
                clients.append(stack.enter_context(connect(server)))
                clients[-1].sendall(b"GET / HTTP/1.1\r\nA: " + b"a" * 60_000)
            ((statuses, _),) = repeated(lambda: time.sleep(0.005) or endless(server))
            late = {int(client.recv(12).split()[1]) for client in clients}
            return f"{statuses.pop()}; the unfinished {said((late, time.perf_counter() - start))}"

    yield "Sends heads without end, and leaves 500 unfinished", work


def paused_downloads(folder):
    pixels = np.random.default_rng(0).integers(0, 4096, (2, 3000, 3000), "u2")
    save(large := image(pixels, frames=True), folder / "large")

    def work(paused, server):
        with ExitStack() as stack:
            for number in range(paused):
                path = f"{route(large)}/frames/{'1,2' if number % 2 else '1'}"
                assert stack.enter_context(reply_on(ask(server, path))).status == 200
            picture, metadata = repeated(
                partial(status_of, server, f"{route(large)}/rendered", window=_new_window),
                partial(status_of, server, f"{route(large)}/metadata"),
            )
        return f"Meanwhile a large picture gets {said(picture)}, and metadata {said(metadata)}"

    for paused in (8, 64):
        yield f"Pauses {paused} downloads of 17 MiB frames", partial(work, paused)


def searches(folder):
    for study in range(STUDIES):
        large_folder.write_series(folder / str(study // 500), study, 0, 1)

    def work(server):
        def search(level, key):
            value = large_folder.values_of(random.randrange(STUDIES), 0, 0)[key]
            reply = server.get(f"/dicomweb/{level}", params={key: value})
            assert len(reply.json()) == 1
            return reply.status_code

        keys = ("studies", "PatientID"), ("instances", "SOPInstanceUID")
        return "; ".join(map(said, repeated(*(partial(search, *pair) for pair in keys))))

    yield "Searches 20,000 studies for an ID; for a SOP Instance UID", work


def projections(folder):
    path = f"{_series_of(ct_series(folder, VOLUME_SLICES))}/rendered3d"
    oblique = {"viewpointposition": "500,-700,640"}

    def work(server):
        project = partial(status_of, server, path, window=_new_window)
        project()
        along, off = repeated(project, partial(project, **oblique))
        query = f"viewpointposition={oblique['viewpointposition']}&swivelrange=360"
        with ask(server, f"{path}?{query}"):
            time.sleep(off[1] / 2)
        left = time.perf_counter()
        eventually(lambda: not server.metric("in_flight_bytes"))
        stops = f"it stops {(time.perf_counter() - left) * 1e3:.0f} ms after its client"
        return f"{said(off)}, {off[1] / along[1]:.1f}x the time along an axis; {stops}"

    yield "Asks for projections of 275 slices off the axes", work


def long_polyline(folder):
    save(shown := pydicom.dcmread(HEAD_CT), folder / "shown")
    save(state := large_state(shown), folder / "state")

    def work(server):
        draw = partial(status_of, server, f"{route(state)}/rendered")
        return said(*repeated(partial(draw, zoom=lambda: round(random.uniform(1.9, 2.1), 4))))

    yield "Shows a state with 200,000 points", work


def three_volumes(folder):
    paths = [f"{_series_of(ct_series(folder, VOLUME_SLICES))}/renderedmpr" for _ in range(3)]

    def work(server):
        def cut(path):
            return status_of(server, path, offset=round(random.uniform(-50, 50), 3))

        for path in paths:
            cut(path)
        (alone,) = repeated(partial(cut, paths[-1]))
        in_turn = max(repeated(*(partial(cut, path) for path in paths)), key=lambda pair: pair[1])
        return f"{said(in_turn)}; one volume alone {said(alone)}"

    yield "Turns among three volumes of 275 slices", work


def copied_files(folder):
    held = _series_of(ct_series(folder, VOLUME_SLICES))

    def work(server):
        plane = partial(status_of, server, f"{held}/renderedmpr")
        plane()
        (idle,) = repeated(lambda: time.sleep(0.01) or plane())
        with ThreadPoolExecutor(1) as thread:
            copying = thread.submit(_copy_for, LEAST_SECONDS, folder)
            (busy,) = repeated(lambda: time.sleep(0.01) or plane())
        ours, theirs = (f"{(seconds - 0.01) * 1e3:.1f} ms" for _, seconds in (busy, idle))
        return (
            f"{copying.result()} files; a cached plane of another study takes {ours}, idle {theirs}"
        )

    yield "Copies files into the folder", work


def _copy_for(seconds, folder):
    """Gives the number of files."""
    end, study = time.perf_counter() + seconds, 0
    while time.perf_counter() < end:
        large_folder.write_series(folder / "new", study := study + 1, 0, large_folder.SLICES)
        time.sleep(0.1)
    return study * large_folder.SLICES


CLIENTS = [
    enhanced_object,
    endless_heads,
    paused_downloads,
    searches,
    projections,
    long_polyline,
    three_volumes,
    copied_files,
]
