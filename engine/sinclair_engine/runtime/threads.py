"""How many threads the job at hand may use. The scheduler gives it the cores that are idle."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from queue import SimpleQueue
from threading import Lock, Thread, local
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
THREADS: ContextVar[int] = ContextVar("threads", default=1)
_lane = local()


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

    _helper().put(assist)
    take()
    with helping:
        if errors:
            raise errors[0]
        return results


def _helper() -> SimpleQueue[Callable[[], None]]:
    """Each lane has its own, which inherits its priority."""

    def serve(tasks: SimpleQueue[Callable[[], None]]) -> None:
        while True:
            tasks.get()()

    if not hasattr(_lane, "tasks"):
        _lane.tasks = SimpleQueue()
        Thread(target=serve, args=[_lane.tasks], daemon=True).start()
    tasks: SimpleQueue[Callable[[], None]] = _lane.tasks
    return tasks
