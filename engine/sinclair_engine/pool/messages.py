"""The messages between the pool and its workers: a length, then a pickle.

A worker parses untrusted files, so its replies may hold only plain values and our record types.
"""

import io
import pickle
import struct
import sys
from collections.abc import Hashable
from dataclasses import is_dataclass
from enum import Enum
from functools import cache
from pkgutil import resolve_name
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.errors import SinclairError
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.frame_memory import Slot
from sinclair_engine.jobs.job import Job

LENGTH = struct.Struct("<Q")

Order = tuple[Job[Any], dict[Hashable, Slot], int, int]
"""A job, the slots that it has been lent, and how many bytes and threads it may use."""

Reply = tuple[Any, int, list[bool], bool]
"""The result or the error, the bytes in the worker's cache, whether each frame had to be decoded,
and whether any is about to be stored. If so, `Written` follows.

A worker's first reply says that it is ready, and how it found its compiled code.
"""

Written = dict[Slot, int]


class Deferred(NamedTuple):
    """The outcome of a job that was not begun, as it needs the heavy lane or more memory."""

    cost: Cost


class Stopped(NamedTuple):
    """The outcome of a job that was told to stop, and did."""


def pack_order(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def unpack_order(data: bytes) -> Any:
    return _OrderUnpickler(io.BytesIO(data)).load()


def pack_reply(message: object) -> bytes:
    return b"".join(reply_pieces(message))


def reply_pieces(message: object) -> list[bytes]:
    """A large string of bytes is a piece by itself, and is not copied."""
    _Pickler(pieces := _Pieces(), pickle.HIGHEST_PROTOCOL).dump(message)
    return [LENGTH.pack(sum(map(len, pieces))), *pieces]


def unpack_reply(data: memoryview) -> Any:
    return read_reply(io.BytesIO(data))


def read_reply(file: BinaryIO) -> Any:
    return _ReplyUnpickler(file).load()


class _Pieces(list[bytes]):
    write = list.append


def _numbers(data: bytes, dtype: str, shape: tuple[int, ...]) -> Any:
    """NumPy's pickles can forge pointers. This cannot, as `frombuffer` refuses to make objects."""
    return np.frombuffer(bytearray(data), dtype).reshape(shape)[()]


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        if isinstance(value, np.ndarray | np.number | np.bool_):
            return _numbers, (value.tobytes(), value.dtype.str, value.shape)
        return NotImplemented


class _OrderUnpickler(pickle.Unpickler):
    @staticmethod
    @cache  # pickle would import each class again for every picture
    def find_class(module: str, name: str) -> Any:
        return resolve_name(f"{module}:{name}")


class _ReplyUnpickler(pickle.Unpickler):
    @staticmethod
    @cache
    def find_class(module: str, name: str) -> Any:
        """It imports nothing."""
        found = getattr(sys.modules.get(module), name, None)
        if found is range or found is _numbers:
            return found
        if isinstance(found, type) and found.__module__.startswith("sinclair_engine."):
            records = tuple, Enum, CodedWarning, SinclairError
            if issubclass(found, records) or is_dataclass(found):
                return found
        raise pickle.UnpicklingError("an engine process sent an object of a type that is not ours")
