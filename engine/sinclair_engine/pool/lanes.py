"""An engine process at work: it warms up, says so, then runs jobs until its socket closes."""

import logging
import os
import sys
import threading
from collections.abc import Hashable
from contextlib import closing, suppress
from typing import Any, BinaryIO

from sinclair_engine.errors import SinclairError, TooLargeError, UnreadableError
from sinclair_engine.jobs.context import JobContext
from sinclair_engine.jobs.frame_memory import FrameMemory, Slot
from sinclair_engine.jobs.job import Job, Lane
from sinclair_engine.jobs.worker_cache import WorkerCache
from sinclair_engine.pool.messages import LENGTH, Deferred, pack_reply, unpack_order
from sinclair_engine.pool.warm_up import warm_up
from sinclair_engine.runtime.log_privacy import kind_and_place
from sinclair_engine.runtime.priority import give_way
from sinclair_engine.runtime.threads import THREADS

_HEAVY_NICENESS, _SWITCH_SECONDS = 5, 0.0002
_log = logging.getLogger("sinclair.engine")


def run_lanes(frames: int, *lanes: int) -> None:
    """The arguments are descriptors: the frames' memory, each lane's orders, and its replies."""

    def answer(lane: Lane, job: Job[Any], slots: dict[Hashable, Slot], threads: int) -> None:
        channel = outgoing[lane]
        THREADS.set(threads)
        with closing(JobContext(cache, slots)) as context:
            outcome = _outcome(job, context, lane)
        storing = bool(context.to_store)
        _send(channel, (outcome, cache.nbytes, [*context.was_decoded.values()], storing))
        if storing:
            if lane is Lane.QUICK and threads > 1:  # under load, a yield would lose a whole turn
                os.sched_yield()  # the service may have been woken on this core
            _send(channel, context.store_frames())
        context.cache_frames()

    def serve(lane: Lane) -> None:
        """The codecs and the loops release the interpreter, so the lanes run side by side."""
        if lane is not Lane.QUICK:
            give_way(_HEAVY_NICENESS if lane is Lane.HEAVY else 0)
        with suppress(ConnectionError, EOFError):
            while True:
                answer(lane, *_receive(incoming[lane]))

    incoming = [os.fdopen(descriptor, "rb") for descriptor in lanes[: len(Lane)]]
    outgoing = [os.fdopen(descriptor, "wb") for descriptor in lanes[len(Lane) :]]
    options, cache_bytes = _receive(incoming[Lane.QUICK])
    cache = WorkerCache(options, cache_bytes, FrameMemory(frames))
    ready = warm_up(), 0, (), False
    sys.setswitchinterval(_SWITCH_SECONDS)
    for lane in (Lane.QUICK, Lane.SPARE):
        threading.Thread(target=serve, args=[lane], daemon=True).start()
    _send(outgoing[Lane.QUICK], ready)
    serve(Lane.HEAVY)  # last, since a thread passes its priority on to those that it starts


def _send(outgoing: BinaryIO, message: object) -> None:
    outgoing.write(pack_reply(message))
    outgoing.flush()


def _receive(incoming: BinaryIO) -> Any:
    head = incoming.read(LENGTH.size)
    if len(head) < LENGTH.size:
        raise EOFError
    return unpack_order(incoming.read(LENGTH.unpack(head)[0]))


def _outcome(job: Job[Any], context: JobContext, lane: Lane) -> object:
    try:
        if lane is not Lane.HEAVY and (cost := job.cost(context)).heavy:
            return Deferred(cost)
        return job.run(context)
    except SinclairError as error:
        return type(error)(*error.args)  # without the traceback, which holds the job's arrays
    except MemoryError:
        return TooLargeError("the frame needs more memory than an engine process has")
    except Exception as error:
        _log.error("%s", kind_and_place(error))
        return UnreadableError("the file is malformed in a way that stops it from being rendered")
