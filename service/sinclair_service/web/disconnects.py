"""Cancels the work for a client that has left: a scrolling viewer often does."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

from starlette.requests import ClientDisconnect
from starlette.types import Receive

_UNWATCHED_SECONDS = 0.05  # most work is over too soon to need a watcher


@contextmanager
def until_disconnect(receive: Receive) -> Iterator[None]:
    """The block ends in `ClientDisconnect`. It must neither read the body nor end the reply."""
    task, watchers = asyncio.current_task(), list[asyncio.Task[None]]()
    assert task

    async def watch() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        task.cancel()

    timer = task.get_loop().call_later(
        _UNWATCHED_SECONDS, lambda: watchers.append(asyncio.create_task(watch()))
    )
    try:
        yield
    except asyncio.CancelledError:
        if any(w.done() and not w.cancelled() for w in watchers) and not task.uncancel():
            raise ClientDisconnect from None
        raise
    finally:
        timer.cancel()
        for watcher in watchers:
            watcher.cancel()
