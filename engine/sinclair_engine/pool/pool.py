"""Hands jobs to engine processes, and replaces those that crash or hang."""

import asyncio
import logging
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from cachetools import LRUCache

from sinclair_engine.errors import BusyError, RenderTimeoutError, UnreadableError
from sinclair_engine.jobs import Job, RenderJob
from sinclair_engine.options import Options
from sinclair_engine.pool.process import EngineProcess
from sinclair_engine.pool.wire import FrameCacheStats, Reply

_MAX_BACKOFF = 5.0
_log = logging.getLogger("sinclair.engine")


@dataclass(eq=False)
class _Ticket:
    job: Job
    future: "asyncio.Future[Any]"

    def settle(self, outcome: object) -> None:
        if self.future.done():
            return
        if isinstance(outcome, Exception):
            self.future.set_exception(outcome)
        else:
            self.future.set_result(outcome)


@dataclass(eq=False)
class _Worker:
    process: EngineProcess = field(init=False)
    ready: bool = False
    ticket: _Ticket | None = None
    deadline: asyncio.TimerHandle | None = None
    stats: FrameCacheStats = field(default_factory=FrameCacheStats)

    def release(self) -> _Ticket | None:
        if self.deadline:
            self.deadline.cancel()
        ticket, self.ticket = self.ticket, None
        return ticket


def _frame_of(job: Job) -> Hashable:
    return (job.file, job.frame) if isinstance(job, RenderJob) else None


class Pool:
    """Use as `async with Pool(...) as pool`, from one event loop."""

    def __init__(
        self,
        workers: int,
        options: Options,
        *,
        frame_cache_bytes: int,
        queue_limit: int,
        timeout: float,
    ) -> None:
        self._greeting = (options, frame_cache_bytes // workers)
        self._queue_limit, self._timeout = queue_limit, timeout
        self._workers = [_Worker() for _ in range(workers)]
        self._queue: deque[_Ticket] = deque()
        self._holders: LRUCache[Hashable, _Worker] = LRUCache(8192)
        self.warm = asyncio.Event()
        """Set once every worker has been ready."""
        self.size, self.restarts = workers, 0

    async def __aenter__(self) -> "Pool":
        self._supervisors = [asyncio.create_task(self._supervise(w)) for w in self._workers]
        return self

    async def __aexit__(self, *_: object) -> None:
        for supervisor in self._supervisors:
            supervisor.cancel()
        await asyncio.gather(*self._supervisors, return_exceptions=True)

    @property
    def ready(self) -> bool:
        return self.warm.is_set() and any(worker.ready for worker in self._workers)

    async def run(self, job: Job) -> Any:
        """The job's result. Cancelling this takes a waiting job off the queue."""
        if not self.warm.is_set():
            raise BusyError("the engine is still warming up; try again shortly")
        ticket = _Ticket(job, asyncio.get_running_loop().create_future())
        if idle := [worker for worker in self._workers if worker.ready and not worker.ticket]:
            holder = self._holders.get(_frame_of(job))
            self._start(holder if holder and holder in idle else idle[0], ticket)
            return await ticket.future
        if len(self._queue) >= self._queue_limit:
            raise BusyError("the render queue is full; try again shortly")
        self._queue.append(ticket)
        patience = asyncio.get_running_loop().call_later(self._timeout, self._give_up, ticket)
        try:
            return await ticket.future
        finally:
            patience.cancel()
            if ticket in self._queue:
                self._queue.remove(ticket)

    def _give_up(self, ticket: _Ticket) -> None:
        if ticket in self._queue:
            ticket.settle(BusyError("no engine process came free in time; try again shortly"))

    def _start(self, worker: _Worker, ticket: _Ticket) -> None:
        worker.ticket = ticket
        worker.process.send(ticket.job)
        worker.deadline = asyncio.get_running_loop().call_later(self._timeout, self._expire, worker)
        self._holders[_frame_of(ticket.job)] = worker

    def _on_reply(self, worker: _Worker, reply: Reply) -> None:
        worker.ready, worker.stats = True, reply.stats
        if ticket := worker.release():
            ticket.settle(reply.outcome)
        elif all(other.ready for other in self._workers):
            self.warm.set()
        while self._queue and not worker.ticket:
            if not (waiting := self._queue.popleft()).future.done():
                self._start(worker, waiting)

    def _expire(self, worker: _Worker) -> None:
        worker.ready = False
        worker.process.kill()
        if ticket := worker.release():
            ticket.settle(RenderTimeoutError(f"the render took longer than {self._timeout:g} s"))

    async def _supervise(self, worker: _Worker) -> None:
        backoff = 0.0
        while True:
            worker.process = EngineProcess(partial(self._on_reply, worker))
            try:
                await worker.process.run(self._greeting)
            except OSError as error:
                _log.error("an engine process could not be started: %s", error.strerror)
            _log.warning("an engine process ended, and is being replaced")
            self.restarts += 1
            backoff = 0.0 if worker.ready else min(2 * backoff + 0.1, _MAX_BACKOFF)
            worker.ready = False
            if ticket := worker.release():
                ticket.settle(UnreadableError("the decoder crashed on this frame"))
            await asyncio.sleep(backoff)
