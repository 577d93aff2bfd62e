"""The jobs that wait for one kind of lane, and whose turn it is."""

import asyncio
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.frame_memory import Slot
from sinclair_engine.jobs.job import Job, Urgency

_BULK_SHARE = 0.25


@dataclass(eq=False, slots=True)
class Ticket:
    job: Job[Any]
    urgency: Urgency
    future: "asyncio.Future[Any]"
    deadline: float  # for the wait, and then for the run
    needs: Mapping[Hashable, bool] = field(init=False)  # the job's `slots`
    cost: Cost | None = None  # known once a worker has found it heavy
    stored_when_costed: set[Hashable] = field(default_factory=set)
    started: float | None = None  # None while it waits
    threads: int = 1  # while it runs
    lent: dict[Hashable, Slot] = field(default_factory=dict)
    retried: bool = False

    def __post_init__(self) -> None:
        self.needs = self.job.slots

    @property
    def wanted(self) -> bool:
        """Whether anybody has asked for its result."""
        return self.urgency <= Urgency.BULK

    def settle(self, outcome: object) -> None:
        if self.future.done():
            return
        if isinstance(outcome, Exception):
            self.future.set_exception(outcome)
        else:
            self.future.set_result(outcome)


class Queue:
    """Single pictures go first, but leave bulk work a share of the time, so it keeps moving."""

    def __init__(self) -> None:
        self.tickets: list[dict[Ticket, None]] = [{} for _ in Urgency]  # ordered sets
        self._bulk_debt = 0.0  # the seconds that single pictures have before its next turn

    def add(self, ticket: Ticket) -> None:
        self.tickets[ticket.urgency][ticket] = None

    def discard(self, ticket: Ticket) -> None:
        self.tickets[ticket.urgency].pop(ticket, None)

    def in_turn(self) -> list[dict[Ticket, None]]:
        now, bulk, *unasked = self.tickets
        wanted = [now, bulk] if self._bulk_debt else [bulk, now]
        return [line for line in wanted + unasked if line]

    def charge(self, urgency: Urgency, seconds: float) -> None:
        if urgency is Urgency.NOW:
            self._bulk_debt = max(0.0, self._bulk_debt - seconds)
        elif urgency is Urgency.BULK:
            # The debt does not pile up while bulk work has the workers to itself.
            owed = seconds * (1 - _BULK_SHARE) / _BULK_SHARE
            self._bulk_debt = min(self._bulk_debt + owed, 2 * owed)
