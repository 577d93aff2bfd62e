"""A folder's index at two sizes: its scans, its memory and its searches."""

import random
import shutil
import time
from contextlib import ExitStack

import psutil

from benchmarks import large_folder
from benchmarks.report import table
from benchmarks.timing import Connection, in_turns
from sinclair_service.sources.folder.index_keeper import index_file
from tests.support.peers import eventually
from tests.support.server import serving

LEVELS = ["studies", "series", "instances"]
SETTINGS = {"memory_mb": 1024, "read_ahead": 0}
PAGE, PATIENCE = 25, 7200


def peak_mib(server):
    """Of the service's process, since it started."""
    with open(f"/proc/{server.process.pid}/status") as status:  # noqa: PTH123
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def started(stack, folder, **settings):
    """The server, and its seconds from when its engine is warm until it is ready."""
    server = stack.enter_context(serving(folder, wait=False, **SETTINGS | settings))
    eventually(lambda: "engine" not in server.get("/readyz").text, PATIENCE)
    start = time.perf_counter()
    eventually(lambda: "is ready" in server.log, PATIENCE)
    return server, time.perf_counter() - start


def rescan_seconds(server, folder):
    """A change of the folder's attributes has the whole of it scanned."""
    start = time.perf_counter()
    folder.chmod(folder.stat().st_mode)
    while not server.metric("index_behind_seconds"):
        assert time.perf_counter() < start + 60, "no rescan was seen"
    eventually(lambda: not server.metric("index_behind_seconds"), PATIENCE)
    return time.perf_counter() - start


def scans(folder, files):
    large_folder.write(folder, files)
    index_file(folder).unlink(missing_ok=True)
    with ExitStack() as stack:
        server, first = started(stack, folder)
        assert server.metric("index_instances") == files
        cpu, at_first = sum(psutil.Process(server.process.pid).cpu_times()[:2]), peak_mib(server)
    with ExitStack() as stack:
        server, restart = started(stack, folder)
        rescan, later = rescan_seconds(server, folder), peak_mib(server)
    return {
        "The first scan": f"{first:.1f} s",
        "The service's processor time until then": f"{cpu:.1f} s",
        "A restart, once the engine is warm": f"{restart:.1f} s",
        "A rescan": f"{rescan:.1f} s",
        "The service's peak memory in the first scan": f"{at_first:.0f} MiB",
        "The same in a restart and a rescan": f"{later:.0f} MiB",
        "The index's size": f"{index_file(folder).stat().st_size / 2**20:.0f} MiB",
    }


def cache_hits(connections, sizes):
    def rival(connection, files):
        pick, studies = random.Random(0), files // large_folder.FILES_TO_A_STUDY
        places = [(pick.randrange(studies), 0, 0) for _ in range(100)]
        paths = [f"{large_folder.route_of(*place)}/rendered" for place in places]
        for path in paths:
            connection.get(path)
        return lambda: connection.get(pick.choice(paths))

    return [f"{t * 1e3:.2f} ms" for t in in_turns(*map(rival, connections, sizes), rounds=20)]


def search_rows(connections, sizes):
    """For each key, the search that grows most, of those at its level and at the levels below."""
    of_sizes = list(map(large_folder.searches, sizes))
    for key, (top, queries) in of_sizes[0].items():
        timed = []
        for level in LEVELS[LEVELS.index(top) :]:
            for number, query in enumerate(queries):
                paths = [f"/{level}?limit={PAGE}&{one[key][1][number]}" for one in of_sizes]
                pairs = zip(connections, paths, strict=True)
                rivals = [lambda c=c, path=path: c.get(path, "*/*") for c, path in pairs]
                small, large = in_turns(*rivals, rounds=5, burst=3)
                shown = query.partition("=")[2] if key else ""
                shown = shown if len(shown) < 32 else f"{shown[:8]}… ({shown.count(',') + 1})"
                timed.append((large / small, f"{level} {shown}", small, large))
        ratio, query, small, large = max(timed)
        times = (f"{seconds * 1e3:.1f} ms" for seconds in (small, large))
        yield [key or "No key", len(timed), f"`{query.strip()}`", *times, f"{ratio:.2f}"]


def index_tables(scratch, sizes, keep):
    folders, heads = [scratch / str(files) for files in sizes], [f"{n:,} files" for n in sizes]
    figures = list(map(scans, folders, sizes))
    rows = [[name, *(of_size[name] for of_size in figures)] for name in figures[0]]
    with ExitStack() as stack:
        servers = [started(stack, folder, rescan_seconds=PATIENCE)[0] for folder in folders]
        connections = [Connection(server.port) for server in servers]
        rows.append(["A cache hit, with its look-up", *cache_hits(connections, sizes)])
        searches = list(search_rows(connections, sizes))
        for server, files in zip(servers, sizes, strict=True):
            assert len(server.get("/dicomweb/instances").json()) == min(10_000, files)
        peaks = (f"{peak_mib(server):.0f} MiB" for server in servers)
        rows.append(["Peak memory after the searches and a page of 10,000 matches", *peaks])
    for folder in [] if keep else folders:
        index_file(folder).unlink()
        shutil.rmtree(folder)
    return f"""{table(["", *heads], rows)}

{table(["Key", "Searches", "The one that grows most", *heads, "Ratio"], searches)}"""
