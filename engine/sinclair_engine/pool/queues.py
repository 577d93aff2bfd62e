"""The jobs that wait for one kind of lane, and whose turn it is."""

import asyncio
from collections.abc import Hashable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.frame_memory import Slot
from sinclair_engine.pool.jobs import Job

_BULK_SHARE = 0.25


class Urgency(IntEnum):
    NOW = 0  # somebody is waiting for this one picture
    BULK = 1  # a stream, metadata or the index; its sender bounds how many there are
    PREFETCH = 2  # a picture that may be asked for soon
    EARLY = 3  # a frame that may be needed at some time


@dataclass(eq=False, slots=True)
class Ticket:
    job: Job
    urgency: Urgency
    future: "asyncio.Future[Any]"
    frame: Hashable  # which frame it needs, or None
    deadline: float  # for the wait, and then for the run
    cost: Cost | None = None  # known once a worker has found it heavy
    costed_with_decode: bool = False
    started: float | None = None  # None while it waits
    threads: int = 1  # while it runs
    slot: Slot | None = None
    rescued: bool = False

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
        return [own for own in ([now, bulk] if self._bulk_debt else [bulk, now]) + unasked if own]

    def charge(self, urgency: Urgency, seconds: float) -> None:
        if urgency is Urgency.NOW:
            self._bulk_debt = max(0.0, self._bulk_debt - seconds)
        elif urgency is Urgency.BULK:
            # The debt does not pile up while bulk work has the workers to itself.
            owed = seconds * (1 - _BULK_SHARE) / _BULK_SHARE
            self._bulk_debt = min(self._bulk_debt + owed, 2 * owed)
