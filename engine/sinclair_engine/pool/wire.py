"""The messages between the pool and its workers: a length, then a pickle."""

import pickle
import struct
from typing import Any, NamedTuple

LENGTH = struct.Struct("<Q")


class FrameCacheStats(NamedTuple):
    nbytes: int = 0
    hits: int = 0
    misses: int = 0


class Reply(NamedTuple):
    """A result, or the error to raise. The first reply has neither, and means ready."""

    outcome: Any
    stats: FrameCacheStats


def pack(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data
