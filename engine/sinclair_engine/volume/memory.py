"""A volume in the shared memory: its voxels, and at the slot's end its pickle and that's length."""

import math
import pickle

import numpy as np

from sinclair_engine.errors import TooLargeError
from sinclair_engine.jobs.frame_memory import FrameMemory, Slot
from sinclair_engine.volume.voxels import Volume, Voxels16, shape_of

_WORD = 8


def write_slice(memory: FrameMemory, slot: Slot, index: int, voxels: Voxels16) -> None:
    """One slice or several, from that index on."""
    start = index * voxels[0].nbytes
    assert start + voxels.nbytes <= slot.nbytes
    _write(memory, np.ascontiguousarray(voxels).data.cast("B"), slot.offset + start)


def write_volume(memory: FrameMemory, slot: Slot, volume: Volume) -> None:
    data = pickle.dumps(volume)
    data += len(data).to_bytes(_WORD)
    if 2 * math.prod(shape_of(volume.stack)) + len(data) > slot.nbytes:
        raise TooLargeError("the volume's LUTs are past the limit of 1 MiB")
    _write(memory, memoryview(data), slot.offset + slot.nbytes - len(data))


def read_volume(memory: FrameMemory, slot: Slot) -> tuple[Volume, Voxels16]:
    """The voxels are good only while the slot is."""
    data = memory.mapped(slot)
    volume: Volume = pickle.loads(data[-_WORD - int.from_bytes(data[-_WORD:]) : -_WORD])
    shape = shape_of(volume.stack)
    return volume, np.frombuffer(data, np.int16, math.prod(shape)).reshape(shape)


def _write(memory: FrameMemory, data: memoryview, offset: int) -> None:
    try:
        memory.write_all(data, offset)
    except OSError:
        raise TooLargeError("the system has no memory for this volume") from None
