"""Decides which job runs where, and when.

A job first goes to a lane for small work. If its header shows that it is large, the worker
hands it back, and it waits for a heavy lane and for memory. While one job decodes a frame, all
others that need that frame wait for it. Turns go round the readers (`queues.py`).
"""

from collections import Counter
from collections.abc import Hashable, Iterator
from time import monotonic

from sinclair_engine.errors import BusyError, SinclairError, UnreadableError
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.job import Lane, Urgency
from sinclair_engine.pool.budget import Budget
from sinclair_engine.pool.frame_store import FrameStore
from sinclair_engine.pool.messages import Deferred, Reply, Stopped, Written
from sinclair_engine.pool.placement import Placement, Worker
from sinclair_engine.pool.queues import Queue, Ticket
from sinclair_engine.runtime.readers import READER

_MAX_LEAD_SECONDS = 0.1  # a small job that was slow, as on a share, costs its reader no more
_PREEMPT_AFTER_SECONDS = 0.5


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
        self._workers, self._store, self._budget = workers, store, budget
        self._placement = Placement(workers, cores)
        self._queue_limit, self._timeout = queue_limit, timeout
        self._small, self._heavy = Queue(_MAX_LEAD_SECONDS), Queue()
        self._decoding: set[Hashable] = set()
        self.lookups: Counter[bool] = Counter()
        """The frames that jobs needed, by whether they had to be decoded."""

    def waiting(self, urgency: Urgency) -> int:
        return len(self._small.lines[urgency]) + len(self._heavy.lines[urgency])

    def add(self, ticket: Ticket) -> None:
        """Starts it or lets it wait. If too many wait, the reader with the most is refused one."""
        queue = self._queue_of(ticket)
        queue.add(ticket)
        self.dispatch()
        if ticket in queue.tickets and ticket.urgency is Urgency.NOW and not ticket.retried:
            line = queue.lines[Urgency.NOW]
            if len(line) > self._queue_limit:
                queue.discard(refused := line.last_of_the_longest(ticket))
                refused.settle(BusyError("the render queue is full; try again shortly"))

    def join(self, ticket: Ticket, urgency: Urgency) -> None:
        """Another request waits for it too. It takes the earlier of their two places."""
        queue, reader = self._queue_of(ticket), READER.get()
        count_of = queue.lines[urgency].count_of
        sooner = urgency is ticket.urgency and count_of(reader) + 1 < count_of(ticket.reader)
        if ticket not in queue.tickets:
            ticket.urgency = min(urgency, ticket.urgency)
        elif urgency < ticket.urgency or sooner:
            queue.discard(ticket)
            ticket.urgency, ticket.reader = urgency, reader
            self.add(ticket)

    def drop(self, ticket: Ticket) -> None:
        """Nobody waits for it any more. One that has started is told to stop."""
        ticket.future.cancel()
        self._queue_of(ticket).discard(ticket)
        if ticket.started is not None:
            self._stop(ticket)

    def dispatch(self) -> None:
        for queue in (self._heavy, self._small):
            while queue.tickets and self._start_one(queue):
                pass

    def answered(self, worker: Worker, lane: Lane, reply: Reply) -> None:
        outcome, worker.cache_bytes, decoded, storing = reply
        ticket = worker.tickets[lane]
        for was_decoded in decoded:
            self.lookups[was_decoded] += 1
        if isinstance(outcome, Deferred | Stopped):
            ticket.handed_back = outcome
        else:
            ticket.settle(outcome)
        if not storing:
            self.stored(worker, lane, {})

    def stored(self, worker: Worker, lane: Lane, written: Written) -> None:
        self._release(ticket := worker.tickets.pop(lane), written)
        outcome, ticket.handed_back = ticket.handed_back, None
        if isinstance(outcome, Deferred):
            self._defer(ticket, outcome.cost)
        elif not ticket.future.done():  # it was stopped for another reader's sake
            self.add(ticket)
        self.dispatch()

    def lost(self, worker: Worker, crashed: bool) -> None:
        """A job that may not be to blame for its worker's end gets one more try."""
        tickets, worker.tickets = list(worker.tickets.values()), {}
        for ticket in tickets:
            self._release(ticket, {})
            ticket.handed_back = None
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
            for ticket in [ticket for ticket in queue.tickets if ticket.deadline < now]:
                queue.discard(ticket)
                ticket.settle(BusyError("no engine process came free in time; try again shortly"))

    def preempt(self) -> None:
        """A reader with several heavy jobs running gives up the newest to one who has none."""
        waiting = next(self._startable(self._heavy), None)
        if not (waiting and waiting.wanted):
            return
        waited = monotonic() - (waiting.deadline - self._timeout)
        running = [w.tickets[Lane.HEAVY] for w in self._workers if Lane.HEAVY in w.tickets]
        held = Counter(ticket.reader for ticket in running)
        if waited < _PREEMPT_AFTER_SECONDS or waiting.reader in held:
            return
        newest = max(running, key=lambda t: (held[t.reader], t.started), default=None)
        if newest and held[newest.reader] > 1 and not any(t.stopping for t in running):
            self._stop(newest)

    def _stop(self, ticket: Ticket) -> None:
        for worker in self._workers:
            worker.stop_job(ticket)

    def _queue_of(self, ticket: Ticket) -> Queue:
        return self._heavy if ticket.cost else self._small

    def _defer(self, ticket: Ticket, cost: Cost) -> None:
        try:
            self._budget.admit(cost.nbytes, ticket.reader)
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
            worker = self._placement.worker_for(ticket, lane)
            if not worker or (
                ticket.cost
                and not self._budget.take(ticket.cost.nbytes, ticket.needs, ticket.reader)
            ):
                return False  # nothing overtakes it, so a large job is not kept waiting for ever
            queue.start(ticket)
            self._start(ticket, worker, lane)
            return True
        return False

    def _startable(self, queue: Queue) -> Iterator[Ticket]:
        for line in queue.in_turn():
            for ticket in line:
                if self._decoding.isdisjoint(ticket.needs) and not ticket.future.done():
                    yield ticket

    def _start(self, ticket: Ticket, worker: Worker, lane: Lane) -> None:
        """The slots are lent to the job, since whoever asked for it may leave before it ends."""
        for key, keep in ticket.needs.items():
            if slot := self._store.lend(key, keep):
                ticket.lent[key] = slot
                if not slot.nbytes:
                    self._decoding.add(key)
        self._placement.remember(ticket, worker)
        others_wait = any(other.wanted for other in self._small.tickets)
        ticket.threads = self._placement.threads_for(lane, others_wait) if ticket.wanted else 1
        ticket.started = monotonic()
        ticket.deadline, worker.tickets[lane] = ticket.started + self._timeout, ticket
        granted = ticket.cost.nbytes if ticket.cost else 0
        worker.send(lane, (ticket.job, ticket.lent, granted, ticket.threads))

    def _release(self, ticket: Ticket, written: Written) -> None:
        now = monotonic()
        self._queue_of(ticket).charge(ticket, now - (ticket.started or now))
        if ticket.cost:
            self._budget.in_jobs -= ticket.cost.nbytes
        for key, slot in ticket.lent.items():
            if not slot.nbytes:
                self._decoding.discard(key)
            self._store.give_back(key, slot, written.get(slot, 0))
        if ticket.lent:
            self._budget.make_room()
        ticket.started, ticket.lent, ticket.deadline = None, {}, now + self._timeout
        ticket.stopping = False
