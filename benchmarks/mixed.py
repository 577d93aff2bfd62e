"""A ward's load on a JPEG 2000 archive, on Sinclair and then on Orthanc with its GDCM plug-in."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from benchmarks.contention import six_tiles
from benchmarks.report import table
from benchmarks.series import cine, ct_series, radiographs
from benchmarks.serving import VIEW
from benchmarks.timing import Connection, at_once, paced
from benchmarks.usage import with_peak_memory
from tests.support.orthanc import orthanc
from tests.support.server import serving

SECONDS, READERS, SLICE_RATE, CINE_RATE, RADIOGRAPHS = 20, 2, 8, 15, 4


def measure(scratch, volumes):
    """Gives a table."""
    stacks = [ct_series(scratch, SECONDS * SLICE_RATE // 2, True, volumes) for _ in range(READERS)]
    large, frames = radiographs(scratch, RADIOGRAPHS)[0], cine(scratch)
    results = {}
    with serving(scratch) as server:
        work = partial(
            load, partial(Connection, server.port), stacks, map(six_tiles, large), frames
        )
        results["Sinclair"] = with_peak_memory(server.process.pid, work)
    with orthanc(gdcm=True) as peer:
        for file in scratch.iterdir():
            peer.store(file.read_bytes())
        connect = partial(Connection, peer.base_url.port, "/dicom-web")
        work = partial(load, connect, stacks, map(six_regions, large), frames)
        results["Orthanc"] = with_peak_memory(peer.pid, work)
    rows = [
        [
            f"{name}, p{p}, ms",
            *(f"{np.percentile(delays[n], p) * 1e3:.0f}" for delays, _ in results.values()),
        ]
        for n, name in enumerate(["A CT slice", "Six tiles of a radiograph", "A frame of the cine"])
        for p in (50, 95)
    ]
    rows.append(["Peak memory, MiB", *(f"{peak:.0f}" for _, peak in results.values())])
    return table(["", *results], rows)


def six_regions(route):
    """Orthanc has no tiles, so it is asked for the same parts as viewports."""
    corners = [(256 * (n % 3 + 2), 256 * (n // 3 + 3)) for n in range(6)]
    return [f"{route}/frames/1/rendered?viewport=256,256,{x},{y},256,256" for x, y in corners]


def load(connect, stacks, tile_sets, frames):
    """Each reader scrolls to the end of a series, changes the window, and scrolls back."""

    def scroll(stack):
        back = [f"{route}{VIEW}&window=400,1800,linear" for route in reversed(stack)]
        return paced(connect, [route + VIEW for route in stack] + back, SLICE_RATE)

    def open_radiographs():
        start, delays = time.monotonic(), []
        for number, tiles in enumerate(tile_sets):
            time.sleep(max(0, start + (number + 0.5) * SECONDS / RADIOGRAPHS - time.monotonic()))
            delays.append(at_once(connect, tiles))
        return delays

    played = [f"{frames[n % len(frames)]}/rendered" for n in range(SECONDS * CINE_RATE)]
    with ThreadPoolExecutor(READERS + 2) as threads:
        others = threads.submit(open_radiographs), threads.submit(paced, connect, played, CINE_RATE)
        return np.concatenate(list(threads.map(scroll, stacks))), *(
            future.result() for future in others
        )
