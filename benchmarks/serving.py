"""One reader's requests on loopback, beside Orthanc on the same files."""

import io
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from PIL import Image

from benchmarks.report import Row
from benchmarks.series import ct_series
from benchmarks.timing import Connection, seconds
from benchmarks.usage import cpu_seconds, process_tree
from tests.support.orthanc import orthanc
from tests.support.server import serving

VIEW = "/frames/1/rendered?viewport=1024,1024&quality=90"
SLICES, GROUPS = 60, 5


def rows(scratch, volumes):
    routes = ct_series(scratch, SLICES * GROUPS, volumes=volumes)
    paths = [route + VIEW for route in routes]
    some = paths[:SLICES]
    with orthanc() as peer:
        for file in scratch.iterdir():
            peer.store(file.read_bytes())

        def connect(server):
            return Connection(server.port), Connection(peer.base_url.port, "/dicom-web")

        def beside(work, times):
            return Row(work, "Orthanc", *times, faster=True)

        with serving(scratch, cache_mb=0, read_ahead=0) as server:
            pair = connect(server)
            yield beside("HTTP, 512 to 1024 as JPEG, first touch", in_turns(pair, paths))
            yield beside("The same, the frame decoded", in_turns(pair, some * GROUPS))
            png, again = bytes(pair[0].get(paths[0], "image/png")), io.BytesIO()
            Image.open(io.BytesIO(png)).save(again, "PNG")
            size = f"{len(png) / again.tell() - 1:.0%} larger than Pillow's"
            yield beside(f"The same as PNG ({size})", in_turns(pair, some * GROUPS, "image/png"))
            sides = list(zip(*(connect(server) for _ in range(8)), strict=True))
            rounds = [[each_of_many(side, paths) for side in sides] for _ in range(5)]
            yield beside("Throughput, 8 connections, all misses", np.median(rounds, 0))
            service, *workers = process_tree(server.process.pid)
            before = np.array([cpu_seconds(service), cpu_seconds(*workers)])
            each_of_many(sides[0], paths * 5)
            used = ([cpu_seconds(service), cpu_seconds(*workers)] - before) / (5 * len(paths))
            yield Row("The service's own CPU for each of those", "the engine's", *used)
        with serving(scratch, read_ahead=0) as server:
            in_turns(pair := connect(server), some)
            yield beside("From the tile cache", in_turns(pair, some * GROUPS))


def in_turns(pair, paths, accept="image/jpeg"):
    """Each one's median time. They take turns slice by slice."""
    return np.median([[seconds(partial(c.get, path, accept)) for c in pair] for path in paths], 0)


def each_of_many(connections, paths):
    """The time for each request, with all the connections busy."""
    share = len(connections)
    with ThreadPoolExecutor(share) as threads:

        def run(number):
            for path in paths[number::share]:
                connections[number].get(path)

        return seconds(lambda: list(threads.map(run, range(share)))) / len(paths)
