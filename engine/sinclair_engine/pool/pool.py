"""Takes jobs for the engine processes, and replaces those that crash or hang."""

import asyncio
import logging
from functools import partial
from time import monotonic
from typing import Any, cast

from sinclair_engine.errors import BusyError, RenderTimeoutError
from sinclair_engine.jobs.frame_memory import FrameMemory
from sinclair_engine.jobs.job import Job, Lane, Result, Urgency
from sinclair_engine.options import Options
from sinclair_engine.pool.budget import Budget, MemoryPlan
from sinclair_engine.pool.frame_store import FrameStore
from sinclair_engine.pool.messages import Reply, Written
from sinclair_engine.pool.placement import Worker
from sinclair_engine.pool.queues import Ticket
from sinclair_engine.pool.scheduler import Scheduler
from sinclair_engine.pool.worker_handle import WorkerHandle
from sinclair_engine.runtime.cpus import available_cpus
from sinclair_engine.runtime.faults import Faults

_MAX_BACKOFF, _TICK_SECONDS = 5.0, 0.1
_SECONDS_TO_STOP = 3.0  # for a job that is past its time limit, before its process is killed
_log = logging.getLogger("sinclair.engine")


class Pool:
    """Use as `async with Pool(...) as pool`, from one event loop."""

    def __init__(
        self,
        workers: int,
        options: Options,
        plan: MemoryPlan,
        faults: Faults,
        *,
        queue_limit: int,
        timeout: float,
    ) -> None:
        self._greeting, self.faults, self._timeout = (options, plan.each_worker), faults, timeout
        self._workers = [Worker() for _ in range(workers)]
        self._handles: dict[Worker, WorkerHandle] = {}
        self.memory = FrameMemory()
        self.store = FrameStore(self.memory, plan.frame_store)
        self.budget = Budget(plan, self.store)
        cores = min(workers, available_cpus())
        self.scheduler = Scheduler(
            self._workers, cores, self.store, self.budget, queue_limit, timeout
        )
        self.warm = asyncio.Event()
        """Set once every worker has been ready."""
        self.size, self.plan, self.restarts = workers, plan, 0

    async def __aenter__(self) -> "Pool":
        self._loop = asyncio.get_running_loop()
        work = [*map(self._supervise, self._workers), self._keep_time()]
        self._tasks = list(map(asyncio.create_task, work))
        await asyncio.sleep(0)  # the processes start now, and warm up while the caller goes on
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self.memory.close()

    @property
    def ready_workers(self) -> int:
        return sum(worker.ready for worker in self._workers) if self.warm.is_set() else 0

    @property
    def frame_bytes(self) -> int:
        cached = sum(worker.cache_bytes for worker in self._workers)
        return self.store.nbytes - self.store.volume_bytes + cached

    async def run(self, job: Job[Result], urgency: Urgency | None = None) -> Result:
        """The job's result. Cancelling this takes the job off the queue, or stops it."""
        ticket = self.submit(job, job.urgency if urgency is None else urgency)
        try:
            return cast(Result, await ticket.future)
        except asyncio.CancelledError:
            self.scheduler.drop(ticket)
            raise

    def submit(self, job: Job[Any], urgency: Urgency) -> Ticket:
        """To give the job up, have the scheduler drop the ticket."""
        if not self.warm.is_set():
            raise BusyError("the engine is still warming up; try again shortly")
        if self.budget.exhausted:
            raise BusyError("the memory is full of replies that are not being read; try again")
        ticket = Ticket(job, urgency, self._loop.create_future(), monotonic() + self._timeout)
        self.scheduler.add(ticket)
        return ticket

    def _on_reply(self, worker: Worker, lane: Lane, reply: Reply | Written) -> None:
        if isinstance(reply, dict):
            if not all(reply.values()):
                self.faults.report(
                    "frame_store", "decoded frames cannot be stored, so are not kept"
                )
            self.scheduler.stored(worker, lane, reply)
        elif worker.warmed:
            self.scheduler.answered(worker, lane, reply)
        else:
            self._on_ready(worker, reply[0])

    def _on_ready(self, worker: Worker, code: str) -> None:
        if code == "damaged" or (code == "missing" and self.warm.is_set()):
            what = f"the compiled code was {code}, and has been compiled again"
            self.faults.report("compiled_code", what)
        elif code == "not kept":
            self.faults.report("disk_full", "the compiled code cannot be kept, so starts are slow")
        worker.warmed = True
        if all(other.ready for other in self._workers):
            self.warm.set()
        self.scheduler.dispatch()

    async def _keep_time(self) -> None:
        """One clock for all jobs costs less than a timer for each."""
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            for worker in self._workers:
                for ticket in worker.tickets.values():
                    if (late := monotonic() - ticket.deadline) > 0:
                        self._end_overdue(worker, ticket, late)
            self.scheduler.refuse_overdue()
            self.scheduler.dispatch()  # a slow client may have let go of its memory
            self.scheduler.preempt()

    def _end_overdue(self, worker: Worker, ticket: Ticket, late: float) -> None:
        """Killing the process would cost its other jobs their work, so that comes last."""
        ticket.settle(RenderTimeoutError(f"the render took longer than {self._timeout:g} s"))
        if ticket.stopping and late > _SECONDS_TO_STOP:
            self._handles[worker].kill()
        worker.stop_job(ticket)

    async def _supervise(self, worker: Worker) -> None:
        backoff = 0.0
        while True:
            handle = self._handles[worker] = WorkerHandle(partial(self._on_reply, worker))
            worker.send, worker.stop, worker.alive = handle.send, handle.stop, handle.alive
            crashed = False
            try:
                crashed = await handle.run(self._greeting, self.memory.descriptor)
            except OSError as error:
                _log.error("an engine process could not be started: %s", error.strerror)
            _log.warning("an engine process ended, and is being replaced")
            self.restarts += 1
            backoff = 0.0 if worker.warmed else min(2 * backoff + 0.1, _MAX_BACKOFF)
            worker.warmed, worker.cache_bytes = False, 0
            self.scheduler.lost(worker, crashed)
            await asyncio.sleep(backoff)
