import os
import threading

import pytest

from sinclair_engine.runtime.cancellation import IS_CANCELLED, JobCancelledError, stop_if_cancelled
from sinclair_engine.runtime.threads import side_by_side
from tests.support.threads import on_two_threads


def test_two_threads_share_the_items_and_keep_their_order():
    both = threading.Barrier(2, timeout=30)

    def square(number):
        both.wait()
        return number**2

    assert on_two_threads(side_by_side, square, range(6)) == [0, 1, 4, 9, 16, 25]


def test_the_helpers_error_is_raised():
    both, caller = threading.Barrier(2, timeout=30), threading.current_thread()

    def fail_in_the_helper(_):
        both.wait()
        if threading.current_thread() is not caller:
            raise MemoryError

    with pytest.raises(MemoryError):
        on_two_threads(side_by_side, fail_in_the_helper, range(2))


def test_the_helper_leaves_the_caller_a_core():
    both, allowed = threading.Barrier(2, timeout=30), os.sched_getaffinity(0)

    def cores(_):
        both.wait()
        return len(os.sched_getaffinity(0))

    counts = sorted(on_two_threads(side_by_side, cores, range(2)))
    assert counts == [max(len(allowed) - 1, 1), len(allowed)]


def test_the_helper_stops_with_its_job():
    both, caller = threading.Barrier(2, timeout=30), threading.current_thread()
    cancelled, done = threading.Event(), []

    def work(number):
        both.wait()
        if threading.current_thread() is not caller:
            cancelled.set()
            stop_if_cancelled()
        assert cancelled.wait(30)
        done.append(number)

    def job():
        IS_CANCELLED.set(cancelled.is_set)
        side_by_side(work, range(100))

    with pytest.raises(JobCancelledError):
        on_two_threads(job)
    assert len(done) == 1
