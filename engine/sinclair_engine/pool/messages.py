"""The messages between the pool and its workers: a length, then a pickle.

Those that pass for every picture are plain tuples, which pickle several times faster.
"""

import pickle
import struct
from enum import IntEnum
from typing import Any, NamedTuple

from sinclair_engine.pool.cost import Cost
from sinclair_engine.pool.frame_memory import Slot
from sinclair_engine.pool.jobs import Job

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
