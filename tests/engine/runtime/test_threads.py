import contextvars
import threading

import pytest

from sinclair_engine.runtime.threads import THREADS, side_by_side


def on_two_threads(work, items):
    context = contextvars.copy_context()
    context.run(THREADS.set, 2)
    return context.run(side_by_side, work, items)


def test_two_threads_share_the_items_and_keep_their_order():
    both = threading.Barrier(2, timeout=30)

    def square(number):
        both.wait()
        return number**2

    assert on_two_threads(square, range(6)) == [0, 1, 4, 9, 16, 25]


def test_the_helpers_error_is_raised():
    both, caller = threading.Barrier(2, timeout=30), threading.current_thread()

    def fail_in_the_helper(_):
        both.wait()
        if threading.current_thread() is not caller:
            raise MemoryError

    with pytest.raises(MemoryError):
        on_two_threads(fail_in_the_helper, range(2))
