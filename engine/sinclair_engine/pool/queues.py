"""The jobs that wait for one kind of lane, and whose turn it is."""

import asyncio
import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.frame_memory import Slot
from sinclair_engine.jobs.job import Job, Urgency
from sinclair_engine.pool.messages import Deferred, Stopped
from sinclair_engine.runtime.readers import READER

_BULK_SHARE = 0.25
_SMALL_JOB_SECONDS = 0.002
_MAX_READERS = 4096


@dataclass(eq=False, slots=True)
class Ticket:
    job: Job[Any]
    urgency: Urgency
    future: "asyncio.Future[Any]"
    deadline: float  # for the wait, and then for the run
    reader: Hashable = field(default_factory=READER.get)
    needs: Mapping[Hashable, bool] = field(init=False)  # the job's `slots`
    cost: Cost | None = None  # known once a worker has found it heavy
    stored_when_costed: set[Hashable] = field(default_factory=set)
    started: float | None = None  # None while it waits
    threads: int = 1  # while it runs
    line: "Line" = field(init=False)  # the one from which it was started
    stopping: bool = False  # whether its worker has been told to stop it
    handed_back: Deferred | Stopped | None = None  # its reply, while its frames are being stored
    lent: dict[Hashable, Slot] = field(default_factory=dict)
    retried: bool = False

    def __post_init__(self) -> None:
        self.needs = self.job.slots

    @property
    def wanted(self) -> bool:
        """Whether anybody has asked for its result."""
        return self.urgency <= Urgency.BULK

    @property
    def expected_seconds(self) -> float:
        return self.cost.seconds if self.cost else _SMALL_JOB_SECONDS

    def settle(self, outcome: object) -> None:
        if self.future.done():
            return
        if isinstance(outcome, Exception):
            self.future.set_exception(outcome)
        else:
            self.future.set_result(outcome)


class Line:
    """The tickets of one urgency. The reader who has used the least time goes first.

    This is start-time fair queueing: a reader who was away begins level with the one who is being
    served, and so cannot save time up. Nobody is more than `max_lead` seconds ahead of that one.
    """

    def __init__(self, max_lead: float) -> None:
        self._waiting: dict[Hashable, dict[Ticket, None]] = {}  # ordered sets, by reader
        self._used: dict[Hashable, float] = {}
        self._max_lead, self._level = max_lead, 0.0
        self._count = self._running = 0

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Ticket]:
        for reader in sorted(self._waiting, key=self._used.__getitem__):
            yield from self._waiting[reader]

    def count_of(self, reader: Hashable) -> int:
        return len(self._waiting.get(reader, ()))

    def add(self, ticket: Ticket) -> None:
        if not (self._count or self._running) or len(self._used) > _MAX_READERS + self._count:
            self._used = {reader: self._used[reader] for reader in self._waiting}
        if (reader := ticket.reader) not in self._waiting:
            self._waiting[reader] = {}
            self._used[reader] = max(self._used.get(reader, 0.0), self._level)
        self._waiting[reader][ticket] = None
        self._count += 1

    def discard(self, ticket: Ticket) -> None:
        if ticket in (tickets := self._waiting.get(ticket.reader, {})):
            del tickets[ticket]
            self._count -= 1
            if not tickets:
                del self._waiting[ticket.reader]

    def last_of_the_longest(self, newcomer: Ticket) -> Ticket:
        """The newest ticket of the reader with the most. In a tie, that is the newcomer."""
        longest = max(self._waiting[newcomer.reader], *self._waiting.values(), key=len)
        return next(reversed(longest))

    def start(self, ticket: Ticket) -> None:
        """Its time is charged in advance, so that one reader does not take every free lane."""
        self.discard(ticket)
        self._level = max(self._level, self._used[ticket.reader])
        self._used[ticket.reader] += ticket.expected_seconds
        self._running, ticket.line = self._running + 1, self

    def finish(self, ticket: Ticket, seconds: float) -> None:
        used = self._used.get(ticket.reader, self._level) + seconds - ticket.expected_seconds
        self._used[ticket.reader] = min(used, self._level + self._max_lead)
        self._running -= 1


class Queue:
    """Single pictures go first, but leave bulk work a share of the time, so it keeps moving."""

    def __init__(self, max_lead: float = math.inf) -> None:
        self.lines = [Line(max_lead) for _ in Urgency]
        self.tickets: set[Ticket] = set()
        self._bulk_debt = 0.0  # the seconds that single pictures have before its next turn

    def add(self, ticket: Ticket) -> None:
        self.lines[ticket.urgency].add(ticket)
        self.tickets.add(ticket)

    def discard(self, ticket: Ticket) -> None:
        self.lines[ticket.urgency].discard(ticket)
        self.tickets.discard(ticket)

    def start(self, ticket: Ticket) -> None:
        self.lines[ticket.urgency].start(ticket)
        self.tickets.discard(ticket)

    def in_turn(self) -> list[Line]:
        now, bulk, *unasked = self.lines
        wanted = [now, bulk] if self._bulk_debt else [bulk, now]
        return [line for line in wanted + unasked if line]

    def charge(self, ticket: Ticket, seconds: float) -> None:
        ticket.line.finish(ticket, seconds)
        if ticket.urgency is Urgency.NOW:
            self._bulk_debt = max(0.0, self._bulk_debt - seconds)
        elif ticket.urgency is Urgency.BULK:
            # The debt does not pile up while bulk work has the workers to itself.
            owed = seconds * (1 - _BULK_SHARE) / _BULK_SHARE
            self._bulk_debt = min(self._bulk_debt + owed, 2 * owed)
