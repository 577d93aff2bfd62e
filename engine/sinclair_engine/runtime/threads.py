"""How many threads the job at hand may use. The scheduler gives it the cores that are idle."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from threading import local
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
THREADS: ContextVar[int] = ContextVar("threads", default=1)
_lane = local()


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Like `map`. If a core is idle, a helper thread takes items too, once it is awake."""
    if THREADS.get() < 2 or len(items) < 2:
        return list(map(work, items))
    if not hasattr(_lane, "helper"):  # each lane has its own, which inherits its priority
        _lane.helper = ThreadPoolExecutor(1)
    waiting, results = enumerate(items), {}

    def take() -> None:
        for number, item in waiting:
            results[number] = work(item)

    helping = _lane.helper.submit(take)
    take()
    if not helping.cancel():
        helping.result()
    return [results[number] for number in range(len(items))]
