"""The store's books, and the memory beneath them."""

import os
import random
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sinclair_engine.jobs.frame_memory import FrameMemory
from sinclair_engine.pool.frame_store import FrameStore


@pytest.fixture
def memory():
    with closing(FrameMemory()) as memory:
        yield memory


def frame_of(key, side=100):
    return {"pixels": np.full((side, side), key, "u2"), "mask": np.ones(key % 7, bool)}


def put(store, memory, key, side=100):
    slot = store.lend(key, keep=True)
    store.give_back(key, slot, memory.write(slot, frame_of(key, side)))


def taken(memory):
    return os.fstat(memory.descriptor).st_blocks * 512


@pytest.mark.parametrize("seed", range(10))
def test_whatever_is_lent_is_the_right_frame_and_memory_stays_bounded(memory, seed):
    store, pick, lent = FrameStore(memory, 100_000), random.Random(seed), []
    for _ in range(400):
        key = pick.randrange(12)
        if len(lent) < 3 and key not in [other for other, slot in lent if not slot.nbytes]:
            lent.append((key, store.lend(key, keep=True)))
        if pick.random() < 0.2:
            store.shrink(0)
        if lent and pick.random() < 0.6:
            key, slot = lent.pop(pick.randrange(len(lent)))
            if slot.nbytes:
                assert_array_equal(memory.read(slot)["pixels"], frame_of(key)["pixels"])
                store.give_back(key, slot, 0)
            elif pick.random() < 0.2:  # its writer dies, having written another frame's worth
                memory.write(slot, frame_of(999))
                store.give_back(key, slot, 0)
            else:
                store.give_back(key, slot, memory.write(slot, frame_of(key)))
        assert store.nbytes <= 100_000
        assert taken(memory) <= 1.1 * store.nbytes


def test_the_least_recently_used_goes_and_one_that_is_too_large_stays_alone(memory):
    store = FrameStore(memory, 70_000)
    for key in (1, 2, 3):
        put(store, memory, key)
    store.give_back(1, store.lend(1, keep=True), 0)
    put(store, memory, 4)
    assert [key for key in (1, 2, 3, 4) if key in store] == [1, 3, 4]
    put(store, memory, 5, side=2000)
    assert [key for key in (1, 3, 4, 5) if key in store] == [5]
    pixels = memory.read(store.lend(5, keep=True))["pixels"]
    assert (pixels.min(), pixels.max(), pixels.flags.writeable) == (5, 5, False)


def test_what_is_only_passed_gets_no_slot_and_the_memory_is_private(memory):
    assert FrameStore(memory, 100_000).lend(1, keep=False) is None
    assert FrameStore(memory, 0).lend(1, keep=True) is None
    status = os.fstat(memory.descriptor)
    assert (status.st_mode & 0o77, status.st_nlink) == (0, 0)
