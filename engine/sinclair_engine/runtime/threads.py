"""How many threads the job at hand may use. The scheduler gives it the cores that are idle."""

import sys
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar, copy_context
from functools import partial
from queue import SimpleQueue
from threading import Lock, Thread, local
from typing import Any, TypeVar

from sinclair_engine.runtime.cancellation import stop_if_cancelled
from sinclair_engine.runtime.priority import current_core, keep_off

Item = TypeVar("Item")
Result = TypeVar("Result")
THREADS: ContextVar[int] = ContextVar("threads", default=1)
_SWITCH_SECONDS = 0.0002
_lane = local()


class _Helper(Thread):
    """Each lane has one, which inherits its priority."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self._tasks: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._kept_off = -1
        self.start()

    def give(self, task: Callable[[], None]) -> None:
        assert self.native_id
        if (core := current_core()) != self._kept_off:
            keep_off(core, self.native_id)
            self._kept_off = core
        self._tasks.put(task)

    def run(self) -> None:
        while True:
            self._tasks.get()()


def switch_often() -> None:
    """By default, a thread that runs Python holds up the others for 5 ms at each system call."""
    sys.setswitchinterval(_SWITCH_SECONDS)


def shares(rows: int, worth_a_thread: bool) -> list[slice]:
    """The rows in two halves if a core is idle, and else whole."""
    if worth_a_thread and rows > 1 and THREADS.get() > 1:
        return [slice(0, rows // 2), slice(rows // 2, rows)]
    return [slice(0, rows)]


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Like `map`. If a core is idle, a helper thread takes items too, once it is awake."""
    helper = _lane_helper() if THREADS.get() > 1 and len(items) > 1 else None
    waiting, helping = enumerate(items), Lock()
    results: list[Any] = [None] * len(items)
    errors: list[BaseException] = []

    def take() -> None:
        try:
            for number, item in waiting:
                stop_if_cancelled()
                results[number] = work(item)
        except BaseException as error:
            errors.append(error)
            deque(waiting, 0)  # so that the other thread takes no more

    def assist() -> None:
        with helping:
            THREADS.set(1)
            take()

    if helper:
        helper.give(partial(copy_context().run, assist))
    take()
    with helping:  # also after an error, as the helper may be reading a slot that is lent to us
        if errors:
            del errors[1:]
            raise errors.pop()  # left in the list, its traceback would keep the arrays in a cycle
        return results


def _lane_helper() -> _Helper | None:
    with suppress(RuntimeError):  # the system has no thread to give
        if not hasattr(_lane, "helper"):
            _lane.helper = _Helper()
    return getattr(_lane, "helper", None)
