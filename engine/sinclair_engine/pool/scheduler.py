"""Decides which job runs where, and when.

A job first goes to a lane for small work. If its header shows that it is large, the worker
hands it back, and it waits for a heavy lane and for memory. While one job decodes a frame, all
others that need that frame wait for it.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from time import monotonic

from sinclair_engine.errors import BusyError, SinclairError, UnreadableError
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.job import Lane, Urgency
from sinclair_engine.pool.budget import Budget
from sinclair_engine.pool.frame_store import FrameStore
from sinclair_engine.pool.messages import Deferred, Order, Reply, Written
from sinclair_engine.pool.queues import Queue, Ticket

_MAX_SEEN = 8192


@dataclass(eq=False)
class Worker:
    send: Callable[[Lane, Order], None] = field(init=False)
    alive: Callable[[], bool] = field(init=False)
    warmed: bool = False
    tickets: dict[Lane, Ticket] = field(default_factory=dict)
    cache_bytes: int = 0

    @property
    def ready(self) -> bool:
        return self.warmed and self.alive()


class Scheduler:
    def __init__(
        self,
        workers: list[Worker],
        cores: int,
        store: FrameStore,
        budget: Budget,
        queue_limit: int,
        timeout: float,
    ) -> None:
        self._workers, self._cores, self._store, self._budget = workers, cores, store, budget
        self._queue_limit, self._timeout = queue_limit, timeout
        self._small, self._heavy = Queue(), Queue()
        self._decoding: set[Hashable] = set()
        self._last_seen: dict[Hashable, Worker] = {}  # who is likely to have a file's header
        self.lookups: Counter[bool] = Counter()
        """The frames that jobs needed, by whether they had to be decoded."""

    def waiting(self, urgency: Urgency) -> int:
        return len(self._small.tickets[urgency]) + len(self._heavy.tickets[urgency])

    def add(self, ticket: Ticket) -> None:
        """Starts it, lets it wait, or settles it with a refusal."""
        queue = self._queue_of(ticket)
        queue.add(ticket)
        self.dispatch()
        waits = ticket.started is None and not ticket.future.done()
        too_many = len(queue.tickets[Urgency.NOW]) > self._queue_limit
        if waits and too_many and ticket.urgency is Urgency.NOW and not ticket.retried:
            queue.discard(ticket)
            ticket.settle(BusyError("the render queue is full; try again shortly"))

    def promote(self, ticket: Ticket) -> None:
        """Somebody now waits for what was only prefetched."""
        if ticket.started is None:
            self._queue_of(ticket).discard(ticket)
        ticket.urgency = Urgency.NOW
        if ticket.started is None:
            self.add(ticket)

    def drop(self, ticket: Ticket) -> None:
        """Nobody waits for it any more. One that has started runs to its end."""
        ticket.future.cancel()
        self._queue_of(ticket).discard(ticket)

    def dispatch(self) -> None:
        for queue in (self._heavy, self._small):
            while any(queue.tickets) and self._start_one(queue):
                pass

    def answered(self, worker: Worker, lane: Lane, reply: Reply) -> None:
        outcome, worker.cache_bytes, decoded, storing = reply
        ticket = worker.tickets[lane]
        for was_decoded in decoded:
            self.lookups[was_decoded] += 1
        if isinstance(outcome, Deferred):
            self._release(worker.tickets.pop(lane), {})
            self._defer(ticket, outcome.cost)
            self.dispatch()
            return
        ticket.settle(outcome)
        if not storing:
            self.stored(worker, lane, {})

    def stored(self, worker: Worker, lane: Lane, written: Written) -> None:
        self._release(worker.tickets.pop(lane), written)
        self.dispatch()

    def lost(self, worker: Worker, crashed: bool) -> None:
        """A job that may not be to blame for its worker's end gets one more try."""
        tickets, worker.tickets = list(worker.tickets.values()), {}
        for ticket in tickets:
            self._release(ticket, {})
        for ticket in tickets:
            if ticket.retried or (crashed and len(tickets) == 1) or not ticket.wanted:
                ticket.settle(UnreadableError("the decoder crashed on this frame"))
            elif not ticket.future.done():
                ticket.retried = True
                self.add(ticket)
        self.dispatch()

    def refuse_overdue(self) -> None:
        now = monotonic()
        for queue in (self._small, self._heavy):
            for ticket in [t for line in queue.tickets for t in line if t.deadline < now]:
                queue.discard(ticket)
                ticket.settle(BusyError("no engine process came free in time; try again shortly"))

    def _queue_of(self, ticket: Ticket) -> Queue:
        return self._heavy if ticket.cost else self._small

    def _defer(self, ticket: Ticket, cost: Cost) -> None:
        try:
            self._budget.admit(cost.nbytes)
        except SinclairError as error:
            ticket.settle(error)
        if not ticket.future.done():
            ticket.cost, ticket.stored_when_costed = cost, self._stored_for(ticket)
            self.add(ticket)

    def _stored_for(self, ticket: Ticket) -> set[Hashable]:
        return {key for key in ticket.needs if key in self._store}

    def _start_one(self, queue: Queue) -> bool:
        """Says whether anything changed."""
        for ticket in self._startable(queue):
            if ticket.cost and ticket.stored_when_costed != self._stored_for(ticket):
                queue.discard(ticket)  # it is costed again
                ticket.cost = None
                self._small.add(ticket)
                return True
            lane = ticket.job.lane(ticket.urgency, heavy=bool(ticket.cost))
            worker = self._worker_for(ticket, lane)
            if not worker or (
                ticket.cost and not self._budget.take(ticket.cost.nbytes, ticket.needs)
            ):
                return False  # nothing overtakes it, so a large job is not kept waiting for ever
            queue.discard(ticket)
            self._start(ticket, worker, lane)
            return True
        return False

    def _startable(self, queue: Queue) -> Iterator[Ticket]:
        for line in queue.in_turn():
            for ticket in line:
                if self._decoding.isdisjoint(ticket.needs) and not ticket.future.done():
                    yield ticket

    def _worker_for(self, ticket: Ticket, lane: Lane) -> Worker | None:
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

    def _start(self, ticket: Ticket, worker: Worker, lane: Lane) -> None:
        """The slots are lent to the job, since whoever asked for it may leave before it ends."""
        for key, keep in ticket.needs.items():
            if slot := self._store.lend(key, keep):
                ticket.lent[key] = slot
                if not slot.nbytes:
                    self._decoding.add(key)
        if len(self._last_seen) >= _MAX_SEEN:
            self._last_seen.clear()
        if affinity := ticket.job.affinity:
            self._last_seen[affinity] = worker
        ticket.threads = self._threads_for(lane) if ticket.wanted else 1
        ticket.started = monotonic()
        ticket.deadline, worker.tickets[lane] = ticket.started + self._timeout, ticket
        worker.send(lane, (ticket.job, ticket.lent, ticket.threads))

    def _threads_for(self, lane: Lane) -> int:
        """Heavy jobs share the cores, and yield to small ones. Those take only an idle core."""
        if lane is Lane.HEAVY:
            return max(1, self._cores // (1 + sum(lane in w.tickets for w in self._workers)))
        if self._small.tickets[Urgency.NOW] or self._small.tickets[Urgency.BULK]:
            return 1  # only work that somebody waits for has a claim on the idle core
        return 2 if sum(len(w.tickets) for w in self._workers) + 2 <= self._cores else 1

    def _release(self, ticket: Ticket, written: Written) -> None:
        now = monotonic()
        self._queue_of(ticket).charge(ticket.urgency, now - (ticket.started or now))
        if ticket.cost:
            self._budget.in_jobs -= ticket.cost.nbytes
        for key, slot in ticket.lent.items():
            if not slot.nbytes:
                self._decoding.discard(key)
            self._store.give_back(key, slot, written.get(slot, 0))
        if ticket.lent:
            self._budget.make_room()
        ticket.started, ticket.lent, ticket.deadline = None, {}, now + self._timeout
