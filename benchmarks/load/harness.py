"""Runs one client's work beside a reader who scrolls a CT, within a budget of 1 GiB."""

import multiprocessing
import time
from contextlib import contextmanager
from functools import partial
from itertools import count, cycle

import numpy as np

from benchmarks.serving import VIEW
from benchmarks.timing import Connection
from benchmarks.usage import with_peak_memory
from tests.support.server import serving

BUDGET_MB, SLICES_A_SECOND, LEAST_SECONDS = 1024, 25, 6
HEAD = [
    "One client",
    "What it gets",
    "Reader's p95, ms",
    "Idle, ms",
    "Ratio",
    "Peak, MiB",
    "Workers lost",
]


def _scroll(port, routes, stop, results):
    """Each pass has a new window, so only prefetching can have put a picture into the cache."""
    connection, delays, start = Connection(port), [], time.perf_counter()
    windows = (f"&window=40,{400 + start % 1:.6f}{n}" for n in count())
    paths = (route + VIEW + window for window in windows for route in routes)
    try:
        for number, path in enumerate(paths):
            due = start + number / SLICES_A_SECOND
            if stop.wait(max(0, due - time.perf_counter())):
                break
            connection.get(path)
            delays.append(time.perf_counter() - due)  # so a stall counts for each slice that waited
    finally:
        results.put(delays if stop.is_set() else None)


def _beside_a_reader(server, routes, work):
    """What `work` gives, and the reader's 95th percentile. The reader has a process to itself."""
    context = multiprocessing.get_context("fork")
    stop, results = context.Event(), context.Queue()
    reader = context.Process(target=_scroll, args=(server.port, routes, stop, results))
    reader.start()
    try:
        outcome = work()
    finally:
        stop.set()
        delays = results.get()
        reader.join()
    assert delays, "the reader got an error"
    return outcome, np.percentile(delays, 95)


@contextmanager
def within_the_budget(folder):
    with serving(folder, memory_mb=BUDGET_MB) as server:
        server.timeout = 120
        yield server


def row(server, routes, name, work):
    """`work` takes the server, and says what it got. Measuring memory is part of both runs."""

    def beside_a_reader(work):
        measured = partial(with_peak_memory, server.process.pid, work, 0.2)
        return _beside_a_reader(server, routes, measured)

    _, idle = beside_a_reader(partial(time.sleep, LEAST_SECONDS))
    (got, peak), busy = beside_a_reader(partial(work, server))
    times = [f"{seconds * 1e3:.1f}" for seconds in (busy, idle)]
    lost = server.metric("worker_restarts_total")
    cells = [name, got, *times, f"{busy / idle:.1f}", f"{peak:.0f}", f"{lost:.0f}"]
    print(*cells, sep=" | ", flush=True)
    return cells


def repeated(*steps):
    """Each step's outcomes and its median seconds. They take turns, so the load never lets up."""
    outcomes, times = [set() for _ in steps], [[] for _ in steps]
    end = time.perf_counter() + LEAST_SECONDS
    for number, step in cycle(enumerate(steps)):
        if not number and time.perf_counter() > end:
            break
        start = time.perf_counter()
        outcomes[number].add(step())
        times[number].append(time.perf_counter() - start)
    return [(found, np.median(taken)) for found, taken in zip(outcomes, times, strict=True)]


def status_of(server, path, **parameters):
    """The body is read and dropped. A parameter that is a function gets a new value each time."""
    values = {name: value() if callable(value) else value for name, value in parameters.items()}
    with server.stream("GET", path, params=values or None) as reply:
        for _ in reply.iter_raw():
            pass
    return reply.status_code


def said(outcome):
    statuses, seconds = outcome
    took = f"{seconds:.1f} s" if seconds >= 1 else f"{seconds * 1e3:.0f} ms"
    return f"{' or '.join(map(str, sorted(statuses)))} in {took}"
