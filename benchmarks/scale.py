"""`make scale`: the usual size and ten times it. Writes docs/speed.md."""

import os
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pydicom

from benchmarks.report import hardware, publish, table
from benchmarks.series import ct_series
from benchmarks.timing import Connection, in_turns
from tests.support.files import HEAD_CT, change, image, public, route, save, to_bytes
from tests.support.server import serving

CACHES = {"cache_mb": 32, "frame_cache_mb": 128}


@contextmanager
def timed_start(folder, **settings):
    start = time.perf_counter()
    with serving(folder, **settings) as server:
        yield server, time.perf_counter() - start


def processes(server):
    return [psutil.Process(server.process.pid), *server.workers()]


def peak_memory(server, work):
    """Each process's greatest resident size during `work`, in MiB."""
    watched = processes(server)
    peaks = np.zeros(len(watched))
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(work)
        while not running.done():
            peaks = np.maximum(peaks, [process.memory_info().rss / 2**20 for process in watched])
            time.sleep(0.05)
        running.result()
    return peaks


def many_files(folder, count):
    """A real CT's header around a few pixels, 250 slices to a study."""
    uids = {"StudyInstanceUID": "2.25.1777777", "SeriesInstanceUID": "2.25.2777777"}
    dataset = change(pydicom.dcmread(HEAD_CT), Rows=8, Columns=8, PixelData=bytes(128), **uids)
    template, paths = to_bytes(change(dataset, SOPInstanceUID="2.25.3888888")), []
    for number in range(count):
        study, instance = f"{number // 250:06}", f"{number:06}"
        (folder / study).mkdir(parents=True, exist_ok=True)
        data = template.replace(b"777777", study.encode()).replace(b"888888", instance.encode())
        (folder / study / instance).write_bytes(data)
        paths.append(route(dataset).replace("777777", study).replace("888888", instance))
    return paths


def index_figures(folder, count, empty_start):
    paths = many_files(folder, count)
    with timed_start(folder) as (_, first):
        pass
    with timed_start(folder, read_ahead=0) as (server, again):
        connection, chosen = Connection(server.port), random.Random(0).sample(paths, 100)
        for path in chosen:
            connection.get(f"{path}/rendered")
        look_up, search = in_turns(
            lambda: connection.get(f"{random.choice(chosen)}/rendered"),
            lambda: connection.get("/dicomweb/studies?limit=25", "*/*"),
            rounds=20,
        )
    return (
        f"{first - empty_start:.1f} s",
        f"{look_up * 1e3:.2f} ms",
        f"{search * 1e3:.0f} ms",
        f"{again:.1f} s",
    )


def tile_times(folder):
    pixels = np.tile(pydicom.dcmread(public("RG1_UNCR.dcm")).pixel_array, (3, 3))
    datasets = [image(pixels[:n, :n], WindowCenter=15000, WindowWidth=30000) for n in (1414, 4472)]
    for dataset in datasets:
        save(dataset, folder / dataset.SOPInstanceUID)
    with serving(folder, cache_mb=0) as server:
        connection = Connection(server.port)
        tiles = [f"{route(dataset)}/frames/1/tiles/2/3/3" for dataset in datasets]
        return [
            f"{t * 1e3:.2f} ms" for t in in_turns(*(lambda p=p: connection.get(p) for p in tiles))
        ]


def stream_memory(folder, frames):
    pixels = pydicom.dcmread(HEAD_CT).pixel_array[128:384, 128:384]
    dataset = image([pixels] * frames, frames=True)
    with serving(save(dataset, folder / str(frames))) as server:

        def read():
            with server.stream(
                "GET", f"{route(dataset)}/rendered?zoom=4&accept=multipart/related"
            ) as reply:
                assert sum(map(len, reply.iter_bytes())) > frames * 10_000

        return f"{peak_memory(server, read).sum():.0f} MiB"


def mixed_load(folder, seconds=60):
    """What each kind of process holds beyond its share of the caches, in MiB."""
    routes = ct_series(folder, 300) + ct_series(folder, 50, jpeg2000=True)
    with serving(folder, **CACHES) as server, ThreadPoolExecutor(4) as threads:
        end = time.monotonic() + seconds

        def load(seed):
            pick = random.Random(seed)
            while time.monotonic() < end:
                query = {
                    "zoom": round(pick.uniform(0.2, 4), pick.choice([2, 4])),
                    "kernel": pick.choice(["h2", "h2", "w3", "w4", "h8"]),
                    "window": f"{pick.randrange(400)},{pick.randrange(50, 2000)}",
                    "accept": pick.choice(["image/jpeg", "image/png"]),
                    "rotate": pick.choice([0] * 20 + [90, 17]),
                }
                start = pick.randrange(len(routes))
                for path in routes[start : start + 5]:
                    server.get(f"{path}/rendered", params=query).raise_for_status()

        service, *engines = peak_memory(server, lambda: list(threads.map(load, range(4))))
    return service - CACHES["cache_mb"], max(engines) - CACHES["frame_cache_mb"] / len(engines)


def main():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        os.environ["SINCLAIR_CACHE_DIR"] = str(scratch / "cache")
        starts = []
        for _ in ("cold", "warm"):
            with timed_start(HEAD_CT) as (_, took):
                starts.append(took)
        index = [index_figures(scratch / str(n), n, starts[1]) for n in (10_000, 100_000)]
        names = [
            "Indexing",
            "A cache hit, with its look-up",
            "A search of all studies",
            "A warm restart",
        ]
        rows = [
            [f"{name}: 10,000 and 100,000 files", *pair]
            for name, *pair in zip(names, *index, strict=True)
        ]
        rows.append(
            ["A tile of a decoded frame: 2 and 20 megapixels", *tile_times(scratch / "tiles")]
        )
        streams = [stream_memory(scratch / "streams", frames) for frames in (200, 2000)]
        rows.append(["Peak memory of all processes: 200 and 2,000 frames streamed", *streams])
        service, engine = mixed_load(scratch / "mixed")
    text = f"""{table(["", "Usual", "Ten times"], rows)}

- Time to ready: {starts[0]:.1f} s cold, when the loops are compiled, and {starts[1]:.1f} s warm.
- Peak memory beyond the configured caches, under a minute of mixed load on 512x512 frames with
  both caches full: {service:.0f} MiB for the service, and {engine:.0f} MiB for each engine process.

{hardware()}"""
    publish("speed.md", "scale", text)


if __name__ == "__main__":
    main()
