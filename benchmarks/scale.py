"""`make scale`: the usual size and ten times it. Writes docs/speed.md.

`--files 5000 50000` gives other sizes of the folder, and `--only-index` leaves out the other
figures. With either, the tables are only printed. `--keep DIR` keeps the folders for the next run.
"""

import argparse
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

from benchmarks.indexing import index_tables
from benchmarks.report import hardware, publish, table
from benchmarks.series import ct_series
from benchmarks.timing import Connection, in_turns
from tests.support.files import HEAD_CT, image, public, route, save
from tests.support.server import serving

FILES = [100_000, 1_000_000]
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


def other_figures(scratch):
    with tempfile.TemporaryDirectory() as cold:
        starts = []
        for _ in ("cold", "warm"):
            with timed_start(HEAD_CT, cache_dir=cold) as (_, took):
                starts.append(took)
    rows = [["A tile of a decoded frame: 2 and 20 megapixels", *tile_times(scratch / "tiles")]]
    streams = [stream_memory(scratch / "streams", frames) for frames in (200, 2000)]
    rows.append(["Peak memory of all processes: 200 and 2,000 frames streamed", *streams])
    service, engine = mixed_load(scratch / "mixed")
    return f"""{table(["", "Usual", "Ten times"], rows)}

- Time to ready: {starts[0]:.1f} s cold, when the loops are compiled, and {starts[1]:.1f} s warm.
- Peak memory beyond the configured caches, under a minute of mixed load on 512x512 frames with
  both caches full: {service:.0f} MiB for the service, and {engine:.0f} MiB for each engine process.
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, nargs=2, default=FILES)
    parser.add_argument("--keep", type=Path, metavar="DIR")
    parser.add_argument("--only-index", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        os.environ.setdefault("SINCLAIR_CACHE_DIR", str(scratch / "cache"))
        folders = options.keep.resolve() if options.keep else scratch
        parts = [index_tables(folders, options.files, bool(options.keep))]
        parts += [] if options.only_index else [other_figures(scratch).strip()]
    text = "\n\n".join([*parts, hardware()])
    if options.files == FILES and not options.only_index:
        publish("speed.md", "scale", text)
    else:
        print(text)


if __name__ == "__main__":
    main()
