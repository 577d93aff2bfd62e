"""The messages between the pool and its workers: a length, then a pickle.

Those that pass for every picture cross as lists of plain values, since pickle imports each class
that it meets. All others cross as they are.
"""

import pickle
import struct
from enum import IntEnum
from typing import Any, NamedTuple

from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.frame_memory import Slot
from sinclair_engine.pool.jobs import Job, RenderJob, SourceFile
from sinclair_engine.request import unpickled

LENGTH = struct.Struct("<Q")


class Lane(IntEnum):
    """Each has its own thread, orders and replies, so small work never waits behind large."""

    QUICK = 0  # small jobs that somebody is waiting for
    HEAVY = 1  # large jobs, at a lower priority
    SPARE = 2  # small jobs that nobody has asked for yet


Order = tuple[Job, Slot | None, int]
"""A job, its frame's slot, and how many threads it may use."""


class Deferred(NamedTuple):
    """The outcome of a job that was not begun, because it belongs in the heavy lane."""

    cost: Cost


Reply = tuple[Any, int, bool | None, bool]
"""The result or the error, the bytes that the worker keeps for itself, whether the frame had to be
decoded, and whether it is about to be stored. If it is, the count of bytes written follows.

A worker's first reply says that it is ready, and how it found its compiled code.
"""


def pack(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def flat_order(order: Order) -> Any:
    job, slot, threads = order
    if isinstance(job, RenderJob) and isinstance(job.origin, SourceFile):
        return [(*job.origin,), job.frame, job.request.pickled, job[3:], slot and (*slot,), threads]
    return order


def order_from(flat: Any) -> Any:
    if not isinstance(flat, list):
        return flat
    file, frame, request, rest, slot, threads = flat
    job = RenderJob(SourceFile(*file), frame, unpickled(request), *rest)
    return job, slot and Slot(*slot), threads


def flat_reply(reply: Reply) -> Any:
    return [(*reply[0],), *reply[1:]] if isinstance(reply[0], Rendered) else reply


def reply_from(flat: Any) -> Any:
    return (Rendered(*flat[0]), *flat[1:]) if isinstance(flat, list) else flat
