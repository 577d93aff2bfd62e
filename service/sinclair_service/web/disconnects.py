"""Cancels the work for a client that has left: a scrolling viewer often does."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

from starlette.requests import ClientDisconnect
from starlette.types import Receive


@contextmanager
def until_disconnect(receive: Receive) -> Iterator[None]:
    """The block ends in `ClientDisconnect`. It must neither read the body nor end the reply."""
    watchers: list[asyncio.Task[None]] = []
    task = asyncio.current_task()
    assert task

    async def watch() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        task.cancel()

    # A block that never waits, such as a cache hit, is over before this is called.
    start = task.get_loop().call_soon(lambda: watchers.append(asyncio.create_task(watch())))
    try:
        yield
    except asyncio.CancelledError:
        if any(w.done() and not w.cancelled() for w in watchers) and not task.uncancel():
            raise ClientDisconnect from None
        raise
    finally:
        start.cancel()
        for watcher in watchers:
            watcher.cancel()
