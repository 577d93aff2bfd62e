"""Faults under load. `make soak` runs it for ten minutes; in CI, each fault comes once.

Two replicas on a folder stand behind nginx, and a third service stands in front of a mock PACS.
Every picture spells out its own instance, frame and version, so a wrong or crossed one shows.
"""

import os
import random
import shutil
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import numpy as np
import psutil

from tests.support.disk import disk, private_cache, scramble, variables_for
from tests.support.files import decode, image, route, save, to_bytes
from tests.support.mock_pacs import mock_pacs
from tests.support.nginx import nginx
from tests.support.peers import eventually, free_port, gone
from tests.support.server import serving

SECONDS = float(os.environ.get("SOAK_SECONDS", 0))
INSTANCES, FRAMES, RECOVERY, REVALIDATE = 24, 6, 10, 0.5
SETTINGS = {
    "cache_mb": 2,
    "frame_cache_mb": 8,
    "upstream_cache_mb": 2,
    "revalidate_seconds": REVALIDATE,
}
NOISE = np.random.default_rng(0).integers(0, 256, (128, 128), "u1")


def pixels(number, frame, version):
    own = np.roll(NOISE, number * FRAMES + frame) + np.uint8(version % 256)
    own[0, :4] = number, frame, *divmod(version, 256)
    return own


def dataset(number, version):
    frames = [pixels(number, frame, version) for frame in range(FRAMES)]
    return image(frames, frames=True, SOPInstanceUID=f"2.25.9.{number}")


def during(outage, start):
    since, until = outage
    return since < time.monotonic() and start < until


class Site:
    def __init__(self, stack, scratch):
        self.stack, self.scratch, self.stop = stack, scratch, threading.Event()
        self.pacs = stack.enter_context(mock_pacs())
        self.disk, self.writing = stack.enter_context(disk(scratch / "disk")), threading.Lock()
        private_cache(self.disk.outside)
        self.settings = SETTINGS | {"command": self.disk.command}
        self.settings["env"] = variables_for(self.disk.path)
        self.written = [[] for _ in range(INSTANCES)]  # when each version was in place
        self.paths = [self.replace(number) for number in range(INSTANCES)]
        self.ports = [free_port(), free_port()]
        self.replicas = [self.start_replica(port) for port in self.ports]
        self.gateway = stack.enter_context(serving(self.pacs.url, **self.settings))
        self.front = stack.enter_context(nginx(*self.ports))
        self.replica_killed, self.folder_down = 0, (0, 0)
        self.upstream_down, self.statuses, self.slowest = (0, 0), Counter(), 0

    def start_replica(self, port):
        return self.stack.enter_context(
            serving(self.scratch / "folder", port=port, **self.settings)
        )

    def replace(self, number):
        own = self.pacs.add(dataset(number, len(self.written[number])))
        (self.scratch / "folder").mkdir(exist_ok=True)
        save(own, self.scratch / "new").rename(self.scratch / "folder" / str(number))
        self.written[number].append(time.monotonic())
        return route(own)

    def keep_replacing(self):
        pick = random.Random(0)
        while not self.stop.wait(0.2):
            with self.writing:
                self.replace(pick.randrange(INSTANCES))

    def read(self, seed):
        pick, direct = random.Random(seed), seed % 2 == 0
        while not self.stop.wait(0.02):
            number, zoom, turns = pick.randrange(INSTANCES), pick.randint(1, 3), pick.randrange(4)
            query = {"zoom": zoom, "rotate": 90 * turns, "kernel": "nearest", "accept": "image/png"}
            for frame in range(pick.randrange(FRAMES), FRAMES):
                start = time.monotonic()
                client = self.front if direct else self.gateway
                try:
                    reply = client.get(
                        f"{self.paths[number]}/frames/{frame + 1}/rendered",
                        params=query,
                        timeout=20,
                    )
                except httpx.RemoteProtocolError:
                    # nginx cannot pass on to another replica a reply that one has begun to send.
                    assert direct
                    assert start - 0.5 < self.replica_killed < time.monotonic()
                    self.statuses["cut off"] += 1
                    continue
                self.slowest = max(self.slowest, time.monotonic() - start)
                self.statuses[reply.status_code] += 1
                if reply.status_code != 200:
                    down = during(self.folder_down if direct else self.upstream_down, start)
                    assert (down, reply.status_code) == (True, 503 if direct else 502), reply.text
                    continue
                picture = np.rot90(decode(reply.content), turns)[::zoom, ::zoom]
                version = 256 * int(picture[0, 2]) + int(picture[0, 3])
                assert np.array_equal(picture, pixels(number, frame, version))
                allowed_age = 0 if direct else REVALIDATE
                assert version + 1 >= sum(at < start - allowed_age for at in self.written[number])

    def keep_listing(self):
        while not self.stop.wait(0.1):
            start, reply = time.monotonic(), self.replicas[0].get("/dicomweb/instances")
            if reply.is_success:
                assert len(reply.json()) == INSTANCES
            else:
                assert (during(self.folder_down, start), reply.status_code) == (True, 503)

    def services(self):
        return [*self.replicas, self.gateway]

    def harm_a_worker(self, pick, harm):
        service = pick.choice(self.services())
        worker, before = pick.choice(service.workers()), service.metric("worker_restarts_total")
        harm(worker)
        eventually(lambda: gone(worker), RECOVERY)
        eventually(lambda: service.metric("worker_restarts_total") > before, RECOVERY)

    def kill_a_replica(self):
        workers = self.replicas[1].workers()
        self.replica_killed = time.monotonic()
        self.replicas[1].process.kill()
        eventually(lambda: all(map(gone, workers)), RECOVERY)
        self.replicas[1] = self.start_replica(self.ports[1])

    def drop_the_upstream(self):
        self.upstream_down = time.monotonic(), float("inf")
        self.pacs.meddle = lambda request: "hang up"
        time.sleep(2)
        self.pacs.meddle = lambda request: None
        self.upstream_down = self.upstream_down[0], time.monotonic() + 0.5

    @contextmanager
    def folder_may_be_down(self):
        self.folder_down = time.monotonic(), float("inf")
        yield
        for replica in self.replicas:
            eventually(lambda own=replica: own.get("/readyz").json().get("reachable"), RECOVERY)
        self.folder_down = self.folder_down[0], time.monotonic()

    @contextmanager
    def reported(self, fault, services):
        def count():
            return sum(own.metric(f'faults_total{{fault="{fault}"}}') for own in services)

        before = count()
        yield
        eventually(lambda: count() > before, 60)

    def harm_the_index(self, harm):
        with self.folder_may_be_down():
            with self.reported("index", self.replicas):
                for file in self.disk.outside.glob("cache/index/*.sqlite"):
                    harm(file)
            time.sleep(3)  # the other replica shares the file

    def harm_the_spool(self, harm):
        with self.reported("spool", [self.gateway]):
            for folder in self.disk.outside.glob("tmp/sinclair-spool-*"):
                harm(folder)

    def harm_the_compiled_code(self, pick):
        with self.reported("compiled_code", self.services()):
            for file in self.disk.outside.glob("cache/compiled/*/padding-blacken-*/**/*.nbc"):
                scramble(file, 1000)
            self.harm_a_worker(pick, psutil.Process.kill)

    def fill_the_disk(self):
        with self.reported("disk_full", self.services()), self.disk.full() as top_up:
            for _ in range(200):
                time.sleep(0.01)
                top_up()

    def hide_the_share(self):
        with self.writing, self.folder_may_be_down():
            with self.reported("share", self.replicas):
                self.disk.run("mount", "-t", "tmpfs", "tmpfs", self.scratch / "folder")
            for replica in self.replicas:
                listed = replica.get("/dicomweb/instances")
                assert listed.status_code == 503 or len(listed.json()) == INSTANCES
            time.sleep(1)
            self.disk.run("umount", "--lazy", self.scratch / "folder")

    def half_copy_a_file(self):
        with self.reported("duplicate", self.replicas):
            (self.scratch / "folder" / "copy").write_bytes(to_bytes(dataset(0, 0))[:50_000])
        time.sleep(1)
        (self.scratch / "folder" / "copy").unlink()

    def whole_again(self):
        return all("sinclair_workers_ready 2" in s.get("/metrics").text for s in self.services())

    def memory(self):
        """In MiB: each service that is never killed, and the largest engine process."""
        lasting = [psutil.Process(s.process.pid) for s in (self.replicas[0], self.gateway)]
        engine = max(w.memory_info().rss for s in self.services() for w in s.workers())
        return np.array([*(process.memory_info().rss for process in lasting), engine]) >> 20


def test_soak(tmp_path):
    with ExitStack() as stack:
        site, pick = Site(stack, tmp_path), random.Random(0)
        threads = stack.enter_context(ThreadPoolExecutor(8))
        stack.callback(site.stop.set)
        load = [
            threads.submit(site.keep_replacing),
            threads.submit(site.keep_listing),
            *(threads.submit(site.read, seed) for seed in range(4)),
        ]
        faults = {
            "worker killed": lambda: site.harm_a_worker(pick, psutil.Process.kill),
            "worker frozen": lambda: site.harm_a_worker(pick, psutil.Process.suspend),
            "replica killed": site.kill_a_replica,
            "index harmed": lambda: site.harm_the_index(pick.choice([Path.unlink, scramble])),
            "spool deleted": lambda: site.harm_the_spool(
                lambda own: shutil.rmtree(own, ignore_errors=True)
            ),
            "spool damaged": lambda: site.harm_the_spool(
                lambda own: [*map(scramble, own.iterdir())]
            ),
            "compiled code damaged": lambda: site.harm_the_compiled_code(pick),
            "share gone": site.hide_the_share,
            "file half copied": site.half_copy_a_file,
            "disk full": site.fill_the_disk,
            "upstream gone": site.drop_the_upstream,
        }
        time.sleep(8)  # the caches fill
        before, recoveries, end = site.memory(), defaultdict(list), time.monotonic() + SECONDS
        while not (recoveries and time.monotonic() > end) and not any(job.done() for job in load):
            for name, fault in faults.items():
                start = time.monotonic()
                fault()
                eventually(site.whole_again)
                recoveries[name].append(time.monotonic() - start)
                time.sleep(1)
        after = site.memory()
        site.stop.set()
        for job in load:
            job.result()
        print(f"\nreplies: {dict(site.statuses)}; the slowest took {site.slowest:.1f} s")
        print(f"MiB: {before} before, {after} after. Seconds until whole again:")
        for name, seconds in recoveries.items():
            print(f"{name:22}", *(f"{own:4.1f}" for own in seconds))
        assert site.statuses[200] > 300
        assert site.statuses[502]
        assert (after - before < 40).all()
        assert not any("ERROR" in service.log for service in site.services())
        # A start takes what the machine gives it, so only the long form, run alone, is timed.
        assert not SECONDS or max(*map(max, recoveries.values()), site.slowest) < RECOVERY
