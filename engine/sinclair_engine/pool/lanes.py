"""An engine process at work: it warms up, says so, then runs jobs until its socket closes."""

import logging
import mmap
import os
import threading
from collections.abc import Hashable
from contextlib import closing, nullcontext, suppress
from functools import partial
from typing import Any, BinaryIO

from sinclair_engine.errors import SinclairError, UnreadableError
from sinclair_engine.jobs.context import JobContext
from sinclair_engine.jobs.cost import FOR_SMALL, Allowance, OverAllowance
from sinclair_engine.jobs.frame_memory import FrameMemory, Slot
from sinclair_engine.jobs.job import Job, Lane
from sinclair_engine.jobs.worker_cache import WorkerCache
from sinclair_engine.pool.messages import LENGTH, Deferred, Stopped, reply_pieces, unpack_order
from sinclair_engine.pool.precedence import Precedence
from sinclair_engine.pool.warm_up import warm_up
from sinclair_engine.runtime.cancellation import IS_CANCELLED, JobCancelledError, stop_if_cancelled
from sinclair_engine.runtime.exhaustion import raise_if_exhausted
from sinclair_engine.runtime.log_privacy import kind_and_place
from sinclair_engine.runtime.priority import give_way
from sinclair_engine.runtime.threads import THREADS, switch_often

_HEAVY_NICENESS = 5
_JOINED_UP_TO = 1 << 20  # one write wakes the service once
_log = logging.getLogger("sinclair.engine")


def run_lanes(frames: int, flags: int, *lanes: int) -> None:
    """Takes descriptors: the frames' memory, the stop flags, each lane's orders, its replies."""

    def answer(
        lane: Lane, job: Job[Any], slots: dict[Hashable, Slot], granted: int, threads: int
    ) -> None:
        channel = outgoing[lane]
        THREADS.set(threads)
        allowance = Allowance.for_heavy(granted) if lane is Lane.HEAVY else FOR_SMALL
        with closing(JobContext(cache, slots, allowance)) as context:
            outcome = _outcome(job, context)
        storing = bool(context.to_store)
        _send(channel, (outcome, cache.nbytes, [*context.was_decoded.values()], storing))
        if storing:
            if lane is Lane.QUICK and threads > 1:  # under load, a yield would lose a whole turn
                os.sched_yield()  # the service may have been woken on this core
            _send(channel, context.store_frames())
        context.cache_frames()

    def is_cancelled(lane: Lane) -> bool:
        if lane is Lane.HEAVY:
            precedence.pause_for_small_jobs()
        return bool(stop_flags[lane])

    def serve(lane: Lane) -> None:
        """The codecs and the loops release the interpreter, so the lanes run side by side."""
        if lane is not Lane.QUICK:
            give_way(_HEAVY_NICENESS if lane is Lane.HEAVY else 0)
        IS_CANCELLED.set(partial(is_cancelled, lane))
        running = precedence.running.get(lane, nullcontext())
        with suppress(ConnectionError, EOFError):
            while True:
                order = _receive(incoming[lane])
                with running:
                    answer(lane, *order)

    incoming = [os.fdopen(descriptor, "rb") for descriptor in lanes[: len(Lane)]]
    outgoing = [os.fdopen(descriptor, "wb") for descriptor in lanes[len(Lane) :]]
    stop_flags, precedence = mmap.mmap(flags, len(Lane), access=mmap.ACCESS_READ), Precedence()
    options, cache_bytes = _receive(incoming[Lane.QUICK])
    cache = WorkerCache(options, cache_bytes, FrameMemory(frames))
    ready = warm_up(), 0, (), False
    switch_often()
    for lane in (Lane.QUICK, Lane.SPARE):
        threading.Thread(target=serve, args=[lane], daemon=True).start()
    _send(outgoing[Lane.QUICK], ready)
    serve(Lane.HEAVY)  # last, since a thread passes its priority on to those that it starts


def _send(outgoing: BinaryIO, message: object) -> None:
    pieces = reply_pieces(message)
    outgoing.writelines(pieces if sum(map(len, pieces)) > _JOINED_UP_TO else [b"".join(pieces)])
    outgoing.flush()


def _receive(incoming: BinaryIO) -> Any:
    head = incoming.read(LENGTH.size)
    if len(head) < LENGTH.size:
        raise EOFError
    return unpack_order(incoming.read(LENGTH.unpack(head)[0]))


def _outcome(job: Job[Any], context: JobContext) -> object:
    try:
        return _run(job, context)
    except OverAllowance as over:
        return Deferred(over.cost)
    except JobCancelledError:
        return Stopped()
    except SinclairError as error:
        return type(error)(*error.args)  # without the traceback, which holds the job's arrays


def _run(job: Job[Any], context: JobContext) -> object:
    try:
        stop_if_cancelled()
        context.require(job.cost(context))
        return job.run(context)
    except SinclairError:
        raise
    except Exception as error:
        raise_if_exhausted(error)
        _log.error("%s", kind_and_place(error))
        return UnreadableError("the file is malformed in a way that stops it from being rendered")
