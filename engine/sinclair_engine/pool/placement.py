"""On which engine process a job runs, and with how many threads."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from sinclair_engine.jobs.job import Lane, Urgency
from sinclair_engine.pool.messages import Order
from sinclair_engine.pool.queues import Ticket

_MAX_SEEN = 8192


@dataclass(eq=False)
class Worker:
    send: Callable[[Lane, Order], None] = field(init=False)
    stop: Callable[[Lane], None] = field(init=False)
    alive: Callable[[], bool] = field(init=False)
    warmed: bool = False
    tickets: dict[Lane, Ticket] = field(default_factory=dict)
    cache_bytes: int = 0

    @property
    def ready(self) -> bool:
        return self.warmed and self.alive()

    def stop_job(self, ticket: Ticket) -> None:
        """If the job runs here. It keeps its lane and its slots until the worker has replied."""
        for lane, running in self.tickets.items():
            if running is ticket:
                ticket.stopping = True
                self.stop(lane)


class Placement:
    def __init__(self, workers: list[Worker], cores: int) -> None:
        self._workers, self._cores = workers, cores
        self._last_seen: dict[Hashable, Worker] = {}  # who is likely to have a file's header

    def remember(self, ticket: Ticket, worker: Worker) -> None:
        if len(self._last_seen) >= _MAX_SEEN:
            self._last_seen.clear()
        if affinity := ticket.job.affinity:
            self._last_seen[affinity] = worker

    def threads_for(self, lane: Lane, others_wait: bool) -> int:
        """Heavy jobs share the cores, and yield to small ones. Those take only an idle core."""
        if lane is Lane.HEAVY:
            return max(1, self._cores // (1 + sum(lane in w.tickets for w in self._workers)))
        if others_wait:
            return 1  # only work that somebody waits for has a claim on the idle core
        return 2 if sum(len(w.tickets) for w in self._workers) + 2 <= self._cores else 1

    def worker_for(self, ticket: Ticket, lane: Lane) -> Worker | None:
        free = [worker for worker in self._workers if lane not in worker.tickets and worker.ready]
        if not ticket.wanted and not self._has_time_to_spare(ticket):
            return None
        if not ticket.wanted:  # where only a heavy job runs, there is still a thread to spare
            free = [worker for worker in free if worker.tickets.keys() <= {Lane.HEAVY}]
        if len(free) < 2:
            return free[0] if free else None
        if (seen := self._last_seen.get(ticket.job.affinity)) in free and not seen.tickets:
            return seen
        return min(free, key=lambda worker: len(worker.tickets))

    def _has_time_to_spare(self, ticket: Ticket) -> bool:
        """A prefetch may take the last free core. Early decoding, and large work, leave one."""
        running = [other for worker in self._workers for other in worker.tickets.values()]
        if sum(other.threads for other in running if not other.cost) >= self._cores:
            return False
        if ticket.urgency is Urgency.PREFETCH and not ticket.cost:
            return True
        heavy_and_wanted = any(other.cost and other.wanted for other in running)
        return not heavy_and_wanted and len(running) < max(1, len(self._workers) - 1)
