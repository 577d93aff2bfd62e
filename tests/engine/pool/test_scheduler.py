"""Who goes first, with workers that answer only when the test says so."""

import asyncio
from contextlib import contextmanager
from time import monotonic

import pytest

from sinclair_engine.errors import BusyError, TooLargeError
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.jobs.frame_memory import FrameMemory
from sinclair_engine.jobs.job import Job, Lane, Urgency
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.measure.jobs import InfoJob
from sinclair_engine.pool import scheduler as scheduling
from sinclair_engine.pool.budget import MIB, Budget, MemoryPlan
from sinclair_engine.pool.frame_store import FrameStore
from sinclair_engine.pool.messages import Deferred, Stopped
from sinclair_engine.pool.queues import Ticket
from sinclair_engine.runtime.readers import READER
from sinclair_engine.volume.jobs import LoadSliceJob


def frame(name):
    return SourceFile(str(name), "1"), 1


class Bench:
    def __init__(self, loop, memory, cores):
        self.loop, self.orders, self.workers = loop, [], [scheduling.Worker() for _ in range(cores)]
        self.stops = []
        for worker in self.workers:
            worker.send = lambda lane, order: self.orders.append(order)
            worker.stop = lambda lane, worker=worker: self.stops.append(worker.tickets[lane])
            worker.alive, worker.warmed = lambda: True, True
        self.store = FrameStore(memory, 100 * MIB)
        self.budget = Budget(MemoryPlan(0, True, 0, 100 * MIB, 0, 500 * MIB), self.store)
        self.scheduler = scheduling.Scheduler(
            self.workers, cores, self.store, self.budget, 1000, 30
        )

    def ask(self, name, urgency=Urgency.NOW, mebibytes=0):
        ticket = self.submit(InfoJob(*frame(name)), urgency)
        if mebibytes:
            self.answer(ticket, Deferred(Cost(1, mebibytes * MIB)))
        return ticket

    def submit(self, job, urgency=Urgency.NOW):
        self.scheduler.add(
            ticket := Ticket(job, urgency, self.loop.create_future(), monotonic() + 30)
        )
        return ticket

    def running(self):
        return {t: (w, lane) for w in self.workers for lane, t in w.tickets.items()}

    def answer(self, ticket, outcome="done", stored=0):
        place = self.running()[ticket]
        self.scheduler.answered(*place, (outcome, 0, [], bool(stored)))
        if stored:
            self.scheduler.stored(*place, dict.fromkeys(ticket.lent.values(), stored))


@pytest.fixture
def bench(request):
    loop, memory = asyncio.new_event_loop(), FrameMemory()
    yield Bench(loop, memory, getattr(request, "param", 2))
    loop.close()
    memory.close()


def test_one_decode_is_in_flight_for_a_frame(bench):
    first, *others = (bench.ask("frame") for _ in range(3))
    assert list(bench.running()) == [first]
    bench.answer(first, stored=100)
    assert set(bench.running()) == set(others)
    assert [slots[frame("frame")].nbytes for _, slots, *_ in bench.orders] == [0, 100, 100]


def test_a_writer_that_dies_leaves_no_frame(bench):
    first, second = bench.ask("frame"), bench.ask("frame")
    worker, lane = bench.running()[first]
    bench.scheduler.answered(worker, lane, ("done", 0, [True], True))
    bench.scheduler.lost(worker, crashed=True)
    torn, fresh = (slots[frame("frame")] for _, slots, *_ in bench.orders)
    assert (first.future.result(), list(bench.running())) == ("done", [second])
    assert (fresh.nbytes, fresh.serial == torn.serial) == (0, False)


def test_large_work_takes_the_idle_cores_and_small_work_passes_it(bench):
    large = [bench.ask(name, mebibytes=50) for name in "abc"]
    small = bench.ask("small")
    assert [(job.origin.path, threads) for job, *_, threads in bench.orders] == [
        *[("a", 2)] * 2,
        *[("b", 1)] * 2,
        ("c", 1),
        ("small", 1),
    ]
    lanes = {ticket: lane for ticket, (_, lane) in bench.running().items()}
    assert lanes == {large[0]: Lane.HEAVY, large[1]: Lane.HEAVY, small: Lane.QUICK}


def test_large_work_waits_for_memory_or_is_refused(bench):
    bench.answer(bench.ask("kept"), stored=90 * MIB)
    first, second = (bench.ask(name, mebibytes=450) for name in "ab")
    assert (list(bench.running()), frame("kept") in bench.store) == ([first], False)
    assert isinstance(bench.ask("c", mebibytes=501).future.exception(), TooLargeError)
    bench.answer(first)
    assert list(bench.running()) == [second]
    bench.answer(second)
    assert bench.budget.in_jobs == 0


def test_bulk_work_gets_a_quarter_of_a_flood(bench, monkeypatch):
    clock, turns = [monotonic()], []
    monkeypatch.setattr(scheduling, "monotonic", lambda: clock[0])
    bench.workers[1].warmed = False
    for number in range(400):
        bench.ask(number, Urgency(number % 2))
    for _ in range(200):
        (ticket,) = bench.running()
        clock[0] += 1 / 64
        turns.append(ticket.urgency)
        bench.answer(ticket)
    assert turns.count(Urgency.BULK) == pytest.approx(50, abs=2)


def test_what_nobody_waits_for_is_dropped_or_goes_last(bench):
    busy = [bench.ask(name) for name in "ab"]
    early, ahead = bench.ask("early", Urgency.EARLY), bench.ask("ahead", Urgency.PREFETCH)
    gone, wanted = bench.ask("gone"), bench.ask("wanted")
    bench.scheduler.drop(gone)
    for ticket in (*busy, wanted, ahead, early):
        bench.answer(ticket)
    order = [job.origin.path for job, *_ in bench.orders]
    assert order == ["a", "b", "wanted", "ahead", "early"]


@pytest.mark.parametrize("unasked", [Urgency.PREFETCH, Urgency.EARLY])
def test_unasked_work_takes_no_core_from_a_picture(bench, unasked):
    first = bench.ask("frame")
    ahead, second = bench.ask("ahead", unasked), bench.ask("frame")
    assert list(bench.running()) == [first]
    bench.answer(first, stored=100)
    assert list(bench.running()) == [second]
    bench.answer(second)
    assert list(bench.running()) == [ahead]
    assert [threads for *_, threads in bench.orders] == [2, 2, 1]


@pytest.mark.parametrize("bench", [4], indirect=True)
@pytest.mark.parametrize("unasked", [Urgency.PREFETCH, Urgency.EARLY])
def test_unasked_work_waits_for_a_core_though_workers_are_idle(bench, unasked):
    first, second, ahead = bench.ask("a"), bench.ask("b"), bench.ask("ahead", unasked)
    assert [threads for *_, threads in bench.orders] == [2, 2]
    bench.answer(first)
    assert set(bench.running()) == {second, ahead}


def test_prefetches_take_every_core_that_is_free_or_has_only_large_work(bench):
    large = bench.ask("large", mebibytes=50)
    ahead = [bench.ask(name, Urgency.PREFETCH) for name in "abc"]
    assert set(bench.running()) == {large, *ahead[:2]}


def test_volumes_share_the_budget_and_outlast_frames(bench):
    store, budget = bench.store, bench.budget
    first = budget.reserve(300 * MIB)
    with pytest.raises(BusyError, match="other volumes"):
        budget.reserve(300 * MIB)
    store.give_back(first, first, 0)
    for name in range(5):
        bench.answer(bench.ask(name), stored=40 * MIB)
    assert (first in store, store.nbytes) == (True, 380 * MIB)
    budget.reserve(300 * MIB)
    assert (first in store, store.nbytes <= 500 * MIB) == (False, True)
    with pytest.raises(TooLargeError):
        budget.reserve(501 * MIB)


def test_an_abandoned_volume_keeps_its_place_while_a_worker_writes_to_it(bench):
    volume, store = bench.budget.reserve(MIB), bench.store
    ticket = bench.submit(LoadSliceJob(*frame("a"), volume, 0, None), Urgency.BULK)
    bench.scheduler.drop(ticket)
    store.give_back(volume, volume, 0)
    store.abandon(volume)
    store.shrink(0)
    assert volume in store
    bench.answer(ticket)
    store.shrink(0)
    assert volume not in store


class TwoFramesOverTwoVolumes(Job):
    def __init__(self, *volumes):
        self.volumes = volumes

    @property
    def slots(self):
        return {frame("a"): True, frame("b"): True, **dict.fromkeys(self.volumes, False)}


def test_a_job_that_the_pool_has_never_met_holds_several_slots(bench):
    store, volumes = bench.store, [bench.budget.reserve(MIB) for _ in "12"]
    decoding = bench.ask("b")
    both = bench.submit(TwoFramesOverTwoVolumes(*volumes))
    assert list(bench.running()) == [decoding]
    bench.answer(decoding, stored=100)
    waiting = bench.ask("a")
    assert list(bench.running()) == [both]
    for volume in volumes:
        store.give_back(volume, volume, 0)
    store.shrink(0)
    assert all(key in store for key in (frame("b"), *volumes))
    bench.answer(both, stored=50)
    bench.answer(waiting)
    assert store.nbytes == 2 * MIB + 150
    store.shrink(0)
    assert store.nbytes == 0


@contextmanager
def reader(name):
    token = READER.set(name)
    yield
    READER.reset(token)


@pytest.fixture
def clock(monkeypatch):
    now = [monotonic()]
    monkeypatch.setattr(scheduling, "monotonic", lambda: now[0])
    return now


@pytest.mark.parametrize("urgency", [Urgency.NOW, Urgency.BULK])
def test_readers_get_equal_time_however_many_and_long_their_jobs(bench, clock, urgency):
    bench.workers[1].warmed = False
    seconds, used = {"a": 0.04, "b": 0.004}, {"a": 0, "b": 0}
    for name in "ab":
        with reader(name):
            for number in range(300):
                bench.ask(f"{name}{number}", urgency)
    for _ in range(220):
        (ticket,) = bench.running()
        clock[0] += seconds[ticket.reader]
        used[ticket.reader] += seconds[ticket.reader]
        bench.answer(ticket)
    assert used["a"] == pytest.approx(used["b"], abs=0.05)
    of_a = [job.origin.path for job, *_ in bench.orders if job.origin.path[0] == "a"]
    assert of_a == [f"a{number}" for number in range(len(of_a))]


def test_a_full_queue_refuses_the_reader_with_the_most_waiting(bench):
    with reader("flood"):
        *flood, last, refused = (bench.ask(number) for number in range(1003))
    assert (refused.future.done(), last.future.done()) == (True, False)
    with reader("newcomer"):
        newcomer = bench.ask("new")
    assert all(isinstance(one.future.exception(), BusyError) for one in (last, refused))
    bench.answer(flood[0])
    assert newcomer in bench.running()


def test_a_picture_that_two_readers_wait_for_takes_the_earlier_place(bench):
    with reader("flood"):
        first, *_, shared = (bench.ask(number) for number in range(50))
    with reader("other"):
        bench.scheduler.join(shared, Urgency.NOW)
    bench.answer(first)
    assert shared in bench.running()


def test_a_dropped_job_is_stopped_and_what_it_has_decoded_is_kept(bench):
    first, second = bench.ask("frame"), bench.ask("frame")
    bench.scheduler.drop(first)
    assert bench.stops == [first]
    bench.answer(first, Stopped(), stored=100)
    assert list(bench.running()) == [second]
    assert second.lent[frame("frame")].nbytes == 100


@pytest.mark.parametrize(("second_reader", "gives_way"), [("a", True), ("c", False)])
def test_a_reader_with_every_heavy_lane_gives_one_up(bench, clock, second_reader, gives_way):
    tickets = []
    for number, name in enumerate(["a", second_reader, "a", "b"]):
        with reader(name):
            tickets.append(bench.ask(number, mebibytes=200))
        clock[0] += 0.01
    first, second, third, other = tickets
    bench.scheduler.preempt()
    assert not bench.stops
    clock[0] += 1
    bench.scheduler.preempt()
    assert bench.stops == ([second] if gives_way else [])
    if gives_way:
        bench.answer(second, Stopped())
        assert set(bench.running()) == {first, other}
        for ticket in (other, third, second):
            bench.answer(ticket)
        assert second.future.result() == "done"


def test_a_heavy_job_that_needs_more_is_granted_it_or_refused(bench):
    ticket = bench.ask("long header", mebibytes=30)
    bench.answer(ticket, Deferred(Cost(1, 90 * MIB)))
    assert [granted // MIB for _, _, granted, _ in bench.orders] == [0, 30, 90]
    bench.answer(ticket, Deferred(Cost(1, 501 * MIB)))
    assert (type(ticket.future.exception()), bench.budget.in_jobs) == (TooLargeError, 0)
