"""How many threads the job at hand may use. The scheduler gives it the cores that are idle."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from queue import SimpleQueue
from threading import Lock, Thread, local
from typing import Any, TypeVar

from sinclair_engine.runtime.priority import current_core, keep_off

Item = TypeVar("Item")
Result = TypeVar("Result")
THREADS: ContextVar[int] = ContextVar("threads", default=1)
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


def shares(rows: int, worth_a_thread: bool) -> list[slice]:
    """The rows in two halves if a core is idle, and else whole."""
    if worth_a_thread and rows > 1 and THREADS.get() > 1:
        return [slice(0, rows // 2), slice(rows // 2, rows)]
    return [slice(0, rows)]


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Like `map`. If a core is idle, a helper thread takes items too, once it is awake."""
    if THREADS.get() < 2 or len(items) < 2:
        return list(map(work, items))
    waiting, helping = enumerate(items), Lock()
    results: list[Any] = [None] * len(items)
    errors: list[Exception] = []

    def take() -> None:
        for number, item in waiting:
            results[number] = work(item)

    def assist() -> None:
        with helping:
            try:
                take()
            except Exception as error:
                errors.append(error)

    if not hasattr(_lane, "helper"):
        _lane.helper = _Helper()
    _lane.helper.give(assist)
    take()
    with helping:
        if errors:
            raise errors[0]
        return results
