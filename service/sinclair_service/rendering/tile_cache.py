"""The LRU of rendered pictures, bounded in bytes, and the renders that are on their way to it."""

import asyncio
from dataclasses import dataclass
from functools import partial

from cachetools import LRUCache

from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.jobs.job import Job, Urgency
from sinclair_engine.pool.pool import Pool
from sinclair_engine.pool.queues import Ticket

_OVERHEAD = 1024  # the key and the bookkeeping, so that tiny pictures cannot pile up uncounted


@dataclass(slots=True)
class _Render:
    ticket: Ticket
    lease: object
    waiters: "list[asyncio.Future[Rendered]]"


class TileCache:
    def __init__(self, capacity: int, pool: Pool) -> None:
        self._kept: LRUCache[str, Rendered] = LRUCache(capacity, _weight)
        self._capacity, self._pool = capacity, pool
        self._under_way: dict[str, _Render] = {}

    @property
    def nbytes(self) -> int:
        return int(self._kept.currsize)

    def get(self, key: str) -> Rendered | None:
        return self._kept.get(key)

    async def fill(self, key: str, job: Job[Rendered], lease: object, urgency: Urgency) -> Rendered:
        """Renders and keeps a picture, once for all who ask meanwhile. Errors are not kept.

        This is a single flight that starts no task, since every miss passes here. `lease`
        is held for as long as the job may need its files.
        """
        render = self._under_way.get(key)
        if render is None or render.ticket.future.cancelled():
            render = self._under_way[key] = _Render(self._pool.submit(job, urgency), lease, [])
            render.ticket.future.add_done_callback(partial(self._finish, key, render))
        elif not render.ticket.future.done():
            self._pool.scheduler.join(render.ticket, urgency)
        waiter: asyncio.Future[Rendered] = asyncio.get_running_loop().create_future()
        render.waiters.append(waiter)
        try:
            return await waiter
        except asyncio.CancelledError:
            ticket = render.ticket
            nearly_made = ticket.started is not None and not ticket.wanted
            if all(other.done() for other in render.waiters) and not nearly_made:
                self._pool.scheduler.drop(ticket)
            raise

    def _finish(self, key: str, render: _Render, future: "asyncio.Future[Rendered]") -> None:
        if self._under_way.get(key) is render:
            del self._under_way[key]
        if future.cancelled():
            return
        error = future.exception()
        if not error and _weight(future.result()) <= self._capacity:
            self._kept[key] = future.result()
        for waiter in render.waiters:
            if not waiter.done():
                if error:
                    waiter.set_exception(error)
                else:
                    waiter.set_result(future.result())


def _weight(rendered: Rendered) -> int:
    return len(rendered.body) + _OVERHEAD
