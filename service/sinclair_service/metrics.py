"""The Prometheus metrics. No label holds anything from a request or a file."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from importlib.metadata import version
from typing import Any

from prometheus_client import (
    CollectorRegistry,
    Histogram,
    Metric,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from sinclair_engine.jobs.job import Urgency
from sinclair_engine.pool.pool import Pool
from sinclair_service.access.audit import Audit
from sinclair_service.rendering.tile_cache import TileCache
from sinclair_service.sources.interface import Source

_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)
_QUEUES = {
    Urgency.NOW: "now",
    Urgency.BULK: "bulk",
    Urgency.PREFETCH: "ahead",
    Urgency.EARLY: "early",
}


class Metrics(Collector):
    def __init__(self, pool: Pool, tiles: TileCache, source: Source, audit: Audit) -> None:
        self._pool, self._tiles, self._source, self._audit = pool, tiles, source, audit
        self._requests: Counter[tuple[str, int]] = Counter()
        self._lookups: Counter[str] = Counter()
        self._version = version("sinclair")
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        histogram = partial(Histogram, buckets=_SECONDS, registry=self.registry)
        self._seconds = histogram("sinclair_request_seconds", "Whole requests", ["route"])
        self._waits = histogram("sinclair_first_byte_seconds", "Until a reply begins", ["route"])
        self._stages = histogram("sinclair_stage_seconds", "Stages of a render", ["stage"])
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    def count_request(self, route: str, status: int, seconds: float) -> None:
        self._requests[route, status] += 1
        self._seconds.labels(route).observe(seconds)

    def count_first_byte(self, route: str, seconds: float) -> None:
        """Unlike the time of the whole request, this does not depend on how fast a client reads."""
        self._waits.labels(route).observe(seconds)

    def count_picture(self, hit: bool, stages: Mapping[str, float]) -> None:
        self._lookups["hit" if hit else "miss"] += 1
        for stage, seconds in stages.items():
            self._stages.labels(stage).observe(seconds)

    def collect(self) -> Iterator[Metric]:
        requests = CounterMetricFamily("sinclair_requests", "Requests", labels=["route", "status"])
        for (route, status), count in self._requests.items():
            requests.add_metric([route, str(status)], count)
        yield requests
        pool, scheduler = self._pool, self._pool.scheduler
        in_flight = pool.budget.in_jobs + pool.budget.in_replies
        queues = {label: scheduler.waiting(urgency) for urgency, label in _QUEUES.items()}
        frames = {"hit": scheduler.lookups[False], "miss": scheduler.lookups[True]}
        yield _gauge("build_info", "The release", {self._version: 1}, "version")
        yield _gauge("source_ready", "0 until a folder is indexed", int(self._source.ready))
        yield _gauge("workers_ready", "Warm engine processes", pool.ready_workers)
        yield _gauge("tile_cache_bytes", "Rendered pictures", self._tiles.nbytes)
        yield _gauge("frame_cache_bytes", "Decoded frames", pool.frame_bytes)
        yield _gauge("volume_bytes", "Volumes", pool.store.volume_bytes)
        yield _gauge("memory_budget_bytes", "The whole budget", pool.plan.total)
        yield _gauge("memory_work_bytes", "Its share for frames and large jobs", pool.plan.work)
        yield _gauge("in_flight_bytes", "Large jobs and replies", in_flight)
        yield _gauge("queue_length", "Jobs waiting", queues, "urgency")
        yield _counter("worker_restarts", "Engine processes replaced", pool.restarts)
        yield _counter("faults", "Faults that were healed", pool.faults.counts, "fault")
        yield _counter("tile_cache_lookups", "Pictures, by X-Cache", self._lookups, "result")
        yield _counter("frame_cache_lookups", "Frames needed", frames, "result")
        yield _counter("audit_failures", "Audit lines lost", self._audit.failures)
        yield from self._source.metrics()


def _family(
    kind: type[GaugeMetricFamily | CounterMetricFamily],
    name: str,
    text: str,
    values: int | Mapping[Any, int],
    label: str = "",
) -> Metric:
    if not isinstance(values, Mapping):
        return kind(f"sinclair_{name}", text, values)
    family = kind(f"sinclair_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


_gauge, _counter = partial(_family, GaugeMetricFamily), partial(_family, CounterMetricFamily)
