"""Which volumes give way, and to whom."""

import random
from contextlib import closing, suppress

import pytest

from sinclair_engine.errors import BusyError
from sinclair_engine.jobs.frame_memory import FrameMemory
from sinclair_engine.pool import budget as budgeting
from sinclair_engine.pool import volume_use
from sinclair_engine.pool.budget import MIB, Budget, MemoryPlan
from sinclair_engine.pool.frame_store import FrameStore
from sinclair_engine.runtime.process_memory import private_bytes

CT = 2 * 516 * 516 * 275 + MIB + 128 * 275
GIB = MemoryPlan.of(1024 * MIB, True, 2, (256 * MIB, False), (512 * MIB, False))


class Ward:
    def __init__(self, memory, monkeypatch):
        self.now, self.processes = 1000.0, [70 * MIB, 90 * MIB, 90 * MIB]
        for module in (budgeting, volume_use):
            monkeypatch.setattr(module, "monotonic", self.tick)
        monkeypatch.setattr(budgeting, "private_bytes", lambda: self.processes)
        self.store = FrameStore(memory, GIB.frame_store)
        self.budget = Budget(GIB, self.store)

    def tick(self):
        self.now += 1e-4
        return self.now

    def load(self, reader, nbytes=CT, **options):
        volume = self.budget.reserve(nbytes, reader, **options)
        self.store.give_back(volume, volume, 0)
        return volume

    def decode(self, name):
        self.store.give_back(name, self.store.lend(name, keep=True), 10 * MIB)
        self.budget.make_room()

    def kept(self, *keys):
        return [key in self.store for key in keys]


@pytest.fixture
def ward(monkeypatch):
    with closing(FrameMemory()) as memory:
        yield Ward(memory, monkeypatch)


def test_three_cts_and_a_projection_fit_in_a_gibibyte(ward):
    volumes = [ward.load("a") for _ in range(3)]
    for name in range(20):
        ward.decode(name)
    assert ward.budget.take(21 * MIB, volumes[2:])
    with ward.budget.holding(MIB):
        assert all(ward.kept(*volumes))
    assert ward.store.nbytes + ward.budget.in_jobs <= GIB.work + 24 * MIB


def test_frames_and_idle_volumes_go_before_one_in_use(ward):
    scrolled, idle = ward.load("a"), ward.load("b")
    ward.now += 60
    ward.budget.volumes.note(scrolled, "a")
    for name in range(10):
        ward.decode(name)
    with ward.budget.holding(150 * MIB):
        assert ward.kept(scrolled, idle, 0, 8) == [True, True, False, False]
    assert ward.budget.take(280 * MIB, ())
    assert ward.kept(scrolled, idle) == [True, False]


def test_a_forgotten_volume_goes_before_frames(ward):
    volumes = [ward.load("a") for _ in range(3)]
    ward.now += 600
    for name in range(10):
        ward.decode(name)
    assert ward.kept(*volumes, 0) == [False, True, True, True]


def test_readers_get_equal_shares_and_the_rest_are_told_to_wait(ward):
    first, second, third = (ward.load("a") for _ in range(3))
    ward.load("b")
    assert ward.kept(first, second, third) == [False, True, True]
    ward.load("c")
    assert ward.kept(second, third) == [False, True]
    with pytest.raises(BusyError, match="other volumes"):
        ward.load("d")
    with pytest.raises(BusyError, match="other volumes"):
        ward.load("b", replace=False)
    ward.load("b")
    assert ward.kept(third) == [True]
    ward.now += 11
    ward.load("d")


def test_a_large_job_leaves_the_volume_that_another_reader_is_cutting(ward):
    volumes = [ward.load("a") for _ in range(3)]
    ward.budget.volumes.note(volumes[0], "a")
    with pytest.raises(BusyError):
        ward.budget.admit(400 * MIB, "b")
    ward.budget.admit(400 * MIB, "a")
    ward.budget.admit(280 * MIB, "b")
    assert ward.budget.take(280 * MIB, (), "b")
    assert ward.kept(*volumes) == [True, False, False]


def test_processes_that_outgrow_the_plan_leave_less_for_volumes(ward):
    volumes = [ward.load("a") for _ in range(3)]
    ward.processes[0] += 300 * MIB
    ward.now += 2
    ward.budget.make_room()
    assert ward.kept(*volumes) == [False, True, True]


def test_what_is_measured_is_what_was_written():
    before = private_bytes()[0]
    written = b"x" * (64 * MIB)
    assert private_bytes()[0] - before == pytest.approx(len(written), abs=16 * MIB)


@pytest.mark.parametrize("seed", range(10))
def test_the_budget_holds_and_no_reader_loses_the_latest_volume_to_another(ward, seed):
    pick, latest = random.Random(seed), {}
    for step in range(200):
        reader, nbytes = pick.choice("abcd"), pick.randint(30, 300) * MIB
        with suppress(BusyError):
            if pick.random() < 0.5:
                latest[reader] = ward.load(reader, nbytes)
            else:
                ward.budget.admit(nbytes, reader)
                assert ward.budget.take(nbytes, (), reader)
                latest.pop(reader, None)
        ward.decode(step)
        assert ward.store.nbytes + ward.budget.in_jobs <= GIB.work + 24 * MIB
        assert all(ward.kept(*latest.values()))
        ward.budget.in_jobs = 0
        if pick.random() < 0.1:
            ward.now, latest = ward.now + 11, {}
