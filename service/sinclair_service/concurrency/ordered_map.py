"""A concurrent map that keeps the order, and a bounded amount of work under way."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterable, Callable, Coroutine, Iterable
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


async def ordered_map(
    items: Iterable[Item] | AsyncIterable[Item],
    work: Callable[[Item], Coroutine[Any, Any, Result]],
    window: int,
) -> AsyncGenerator[Result]:
    """The results, in order, with `window` under way. Closing this cancels those."""
    running: deque[asyncio.Task[Result]] = deque()
    try:
        async for item in items if isinstance(items, AsyncIterable) else _each(items):
            running.append(asyncio.create_task(work(item)))
            if len(running) >= window:
                yield await running.popleft()
        while running:
            yield await running.popleft()
    finally:
        for task in running:
            task.cancel()
            task.add_done_callback(lambda done: done.cancelled() or done.exception())


async def _each(items: Iterable[Item]) -> AsyncGenerator[Item]:
    for item in items:
        yield item
