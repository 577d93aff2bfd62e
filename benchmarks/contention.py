"""Several readers on a compressed archive: who waits for whom."""

import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import cycle
from statistics import median

import imagecodecs
import numpy as np

from benchmarks.report import Row
from benchmarks.series import ct_series, radiographs
from benchmarks.serving import VIEW
from benchmarks.timing import Connection, at_once, paced, seconds
from benchmarks.usage import cpu_seconds, process_tree
from sinclair_engine.runtime.cpus import available_cpus
from tests.support.server import serving

DECODE = "one decode"


def six_tiles(route):
    return [f"{route}/frames/1/tiles/1/{n % 3 + 2}/{n // 3 + 3}" for n in range(6)]


def rows(scratch, volumes):
    yield from large_and_small(scratch / "large", volumes)
    yield from under_a_flood(scratch / "flood", volumes)
    paths = [
        f"{route}/frames/1/rendered?zoom=2"
        for route in ct_series(scratch / "j2k", 200, True, volumes)
    ]
    for rate, busy in [(60, False), (40, False), (30, True), (20, True)]:
        ours, theirs = [], []
        rivals = [(ours, {}), (theirs, {"read_ahead": 0})]
        for _ in range(5):
            for passes, settings in rivals:
                passes.append(scrolling(scratch / "j2k", paths, rate, busy, **settings))
            rivals.reverse()  # a machine whose speed drifts then favours neither
        work = f"Scrolling JPEG 2000 at {rate} a second{', every core busy' if busy else ''}, p95"
        yield Row(work, "no prefetch", median(ours), median(theirs))


def large_and_small(folder, volumes):
    (large, stream), (streamed, _) = radiographs(folder, 16), radiographs(folder, 10)
    slices = cycle([route + VIEW for route in ct_series(folder, 60, volumes=volumes)])
    decode, unread = partial(imagecodecs.jpeg2k_decode, stream, numthreads=1), iter(large)
    with serving(folder, cache_mb=0, read_ahead=0) as server, ThreadPoolExecutor(1) as thread:
        connect, processes = partial(Connection, server.port), process_tree(server.process.pid)
        reader = connect()

        def cpu_for_tiles():
            before = cpu_seconds(*processes)
            at_once(connect, six_tiles(next(unread)))
            return cpu_seconds(*processes) - before

        def slices_during(work):
            running, delays = thread.submit(work), []
            while time.sleep(0.03) or not running.done():
                delays.append(seconds(partial(reader.get, next(slices))))
            running.result()
            return delays

        def first_picture():
            return seconds(partial(reader.get, next(unread) + VIEW))

        turns = [[cpu_for_tiles(), first_picture(), seconds(decode)] for _ in range(5)]
        tiles, first, one = np.median(turns, 0)
        yield Row("CPU for six tiles of a JPEG 2000 radiograph at once", DECODE, tiles, one)
        yield Row("Its first picture, on an idle machine", DECODE, first, one)
        idle = median(slices_during(partial(time.sleep, 5)))
        series = streamed[0].rpartition("/instances")[0]
        for name, work in [
            ("those tiles", lambda: [at_once(connect, six_tiles(route)) for route in unread]),
            ("a stream of them", lambda: server.get(f"{series}/rendered").raise_for_status()),
        ]:
            delays = slices_during(work)
            yield Row(f"A plain CT slice during {name}, median", DECODE, median(delays), one)
            yield Row("The same, p95", "its idle median", np.percentile(delays, 95), idle)


def under_a_flood(folder, volumes):
    routes = ct_series(folder, 60, volumes=volumes)
    series = routes[0].rpartition("/instances")[0]
    with serving(folder, cache_mb=0, read_ahead=0) as server:
        asks = {"metadata": "/metadata", "search": "/instances", "stream": "/rendered?zoom=2"}

        def timed():
            gets = [
                lambda t=tail: server.get(series + t).raise_for_status() for tail in asks.values()
            ]
            return np.median([list(map(seconds, gets)) for _ in range(3)], 0)

        idle = timed()
        with flood(server, [route + VIEW for route in routes]):
            busy = timed()
    for name, *times in zip(asks, busy, idle, strict=True):
        yield Row(f"A series' {name} under a flood of single pictures", "idle", *times)


@contextmanager
def flood(server, paths, connections=16):
    stop = threading.Event()

    def keep_asking(number):
        connection = Connection(server.port)
        for path in cycle(paths[number::connections]):
            if stop.is_set():
                return
            connection.get(path)

    with ThreadPoolExecutor(connections) as threads:
        readers = threads.map(keep_asking, range(connections))
        try:
            yield
        finally:
            stop.set()
        list(readers)


def scrolling(folder, paths, rate, busy, **settings):
    """The first pass through a series, from a service that has just started."""
    with serving(folder, **settings) as server:
        spin = [sys.executable, "-c", "import time\nwhile time.process_time() < 60: pass"]
        others = [subprocess.Popen(spin) for _ in range(available_cpus() if busy else 0)]
        try:
            time.sleep(1 if busy else 0)  # until they have spread over the cores
            delays = paced(partial(Connection, server.port), paths[: 5 * rate], rate)
        finally:
            for other in others:
                other.kill()
                other.wait()
    return np.percentile(delays, 95)
