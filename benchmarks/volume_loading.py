"""What loading a volume takes, at a usual length and at ten times that."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import cycle
from statistics import median

import numpy as np

from benchmarks.report import table
from benchmarks.series import ct_series
from benchmarks.serving import VIEW
from benchmarks.timing import Connection, seconds
from benchmarks.usage import cpu_seconds, memory, process_tree, with_peak_memory
from tests.support.server import serving

PLANE = "/renderedmpr?viewport=1024,1024&offset="


def measure(scratch, volumes):
    columns = [dict(figures(scratch / str(count), count, volumes)) for count in (200, 2000)]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    return table(["A CT of 512x512", "200 slices", "2,000 slices"], rows)


def figures(folder, count, volumes):
    series = ct_series(folder, count, volumes=volumes)[0].rpartition("/instances")[0]
    others = cycle([route + VIEW for route in ct_series(folder, 60, volumes=volumes)])
    with (
        serving(folder, cache_mb=0, read_ahead=0, memory_mb=3072) as server,
        ThreadPoolExecutor(1) as thread,
    ):
        pid, reader, other = server.process.pid, Connection(server.port), Connection(server.port)
        idle = median(seconds(partial(other.get, next(others))) for _ in range(120))
        before, used, delays = memory(pid), cpu_seconds(*process_tree(pid)), []
        first = partial(seconds, partial(reader.get, f"{series}{PLANE}0"))
        loading = thread.submit(with_peak_memory, pid, first)
        while time.sleep(0.03) or not loading.done():
            delays.append(seconds(partial(other.get, next(others))))
        took, peak = loading.result()
        yield "The first plane, s", f"{took:.1f}"
        yield "Cores at work meanwhile", f"{(cpu_seconds(*process_tree(pid)) - used) / took:.1f}"
        yield (
            "Another reader's slice meanwhile, p95, over its idle median",
            f"{np.percentile(delays, 95) / idle:.1f}x",
        )
        yield "The volume, MiB", f"{server.metric('volume_bytes') / 2**20:.0f}"
        yield "The peak's growth of all processes, MiB", f"{max(peak, memory(pid)) - before:.0f}"
        planes = [seconds(partial(reader.get, f"{series}{PLANE}{n}")) for n in range(1, 40)]
        yield "A further coronal plane as JPEG, ms", f"{median(planes) * 1e3:.1f}"
