"""An engine process at work: it warms up, says so, then runs jobs until its socket closes."""

import logging
import os
import pickle
import sys
import threading
from contextlib import suppress
from typing import Any, BinaryIO

from sinclair_engine.errors import SinclairError, TooLargeError, UnreadableError
from sinclair_engine.jobs.frame_memory import FrameMemory, Slot
from sinclair_engine.jobs.loader import Loader, Visit
from sinclair_engine.pool.job_handlers import perform
from sinclair_engine.pool.jobs import Job
from sinclair_engine.pool.messages import LENGTH, Lane, flat_reply, order_from, pack
from sinclair_engine.pool.warm_up import warm_up
from sinclair_engine.runtime.log_privacy import kind_and_place
from sinclair_engine.runtime.priority import give_way
from sinclair_engine.runtime.threads import THREADS

_HEAVY_NICENESS, _SWITCH_SECONDS = 5, 0.0002
_log = logging.getLogger("sinclair.engine")


def run_lanes(frames: int, *lanes: int) -> None:
    """The arguments are descriptors: the frames' memory, each lane's orders, and its replies."""

    def answer(lane: Lane, job: Job, slot: Slot | None, threads: int) -> None:
        channel, visit = outgoing[lane], Visit(slot)
        THREADS.set(threads)
        try:
            outcome = perform(job, loader, visit, small_only=lane is not Lane.HEAVY)
        except Exception as error:
            outcome = _public(error)
        _send(channel, flat_reply((outcome, loader.nbytes, visit.decoded, bool(visit.unstored))))
        if visit.unstored:
            if lane is Lane.QUICK and threads > 1:  # under load, a yield would lose a whole turn
                os.sched_yield()  # the service may have been woken on this core
            _send(channel, loader.store(visit))
        loader.keep(visit)

    def serve(lane: Lane) -> None:
        """The codecs and the loops release the interpreter, so the lanes run side by side."""
        if lane is not Lane.QUICK:
            give_way(_HEAVY_NICENESS if lane is Lane.HEAVY else 0)
        with suppress(ConnectionError, EOFError):
            while True:
                answer(lane, *order_from(_receive(incoming[lane])))

    incoming = [os.fdopen(descriptor, "rb") for descriptor in lanes[: len(Lane)]]
    outgoing = [os.fdopen(descriptor, "wb") for descriptor in lanes[len(Lane) :]]
    options, own_bytes = _receive(incoming[Lane.QUICK])
    loader = Loader(options, own_bytes, FrameMemory(frames))
    ready = warm_up(), 0, None, False
    sys.setswitchinterval(_SWITCH_SECONDS)
    for lane in (Lane.QUICK, Lane.SPARE):
        threading.Thread(target=serve, args=[lane], daemon=True).start()
    _send(outgoing[Lane.QUICK], ready)
    serve(Lane.HEAVY)  # last, since a thread passes its priority on to those that it starts


def _send(outgoing: BinaryIO, message: object) -> None:
    outgoing.write(pack(message))
    outgoing.flush()


def _receive(incoming: BinaryIO) -> Any:
    head = incoming.read(LENGTH.size)
    if len(head) < LENGTH.size:
        raise EOFError
    return pickle.loads(incoming.read(LENGTH.unpack(head)[0]))


def _public(error: Exception) -> SinclairError:
    if isinstance(error, SinclairError):
        return type(error)(*error.args)  # without the traceback, which holds the job's arrays
    if isinstance(error, MemoryError):
        return TooLargeError("the frame needs more memory than an engine process has")
    _log.error("%s", kind_and_place(error))
    return UnreadableError("the file is malformed in a way that stops it from being rendered")
