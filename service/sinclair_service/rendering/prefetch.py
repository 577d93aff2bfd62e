"""Follows clients as they step through a series, and renders the next frames before they ask."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from cachetools import TTLCache

from sinclair_engine.errors import SinclairError
from sinclair_engine.request import RenderRequest
from sinclair_service.rendering.series_frames import SeriesFramesCache
from sinclair_service.sources.interface import Address, FrameAddress, Source

Render = Callable[[Address, int, RenderRequest], Coroutine[Any, Any, None]]
_MAX_STRIDE = 4  # a longer move is a jump, and says nothing of the next
_MAX_TASKS, _MAX_SCROLLS, _SECONDS = 128, 256, 30


@dataclass
class _Scroll:
    """One view of one series: where it was last, and the prefetches made for it."""

    place: FrameAddress
    prefetches: dict[FrameAddress, "asyncio.Task[None]"] = field(default_factory=dict)


class Prefetcher:
    def __init__(
        self, source: Source, series_frames: SeriesFramesCache, render: Render, depth: int
    ) -> None:
        self._source, self._series_frames = source, series_frames
        self._render, self._depth = render, depth
        self._scrolls: TTLCache[object, _Scroll] = TTLCache(_MAX_SCROLLS, _SECONDS)
        self._tasks: set[asyncio.Task[None]] = set()

    def notice(self, address: Address, frame: int, request: RenderRequest) -> None:
        """Call this for each single picture that has been served."""
        if not self._depth:
            return
        key, place = (address.study, address.series, request.spelling), (address, frame)
        scroll = self._scrolls[key] = self._scrolls.get(key) or _Scroll(place)
        before, scroll.place = scroll.place, place
        if before != place:
            self._start(self._follow(scroll, before, place, request))

    async def _follow(
        self, scroll: _Scroll, before: FrameAddress, place: FrameAddress, request: RenderRequest
    ) -> None:
        places = await self._next(before, place)
        if scroll.place != place:
            return
        for stale in scroll.prefetches.keys() - set(places):
            scroll.prefetches.pop(stale).cancel()
        for ahead in places:
            if ahead not in scroll.prefetches and (
                task := self._start(self._render(*ahead, request))
            ):
                scroll.prefetches[ahead] = task

    async def _next(self, before: FrameAddress, place: FrameAddress) -> list[FrameAddress]:
        address, frame = place
        if before[0] == address:
            stop = await self._source.catalogue.frames(address)
            return [(address, n + 1) for n in self._steps(before[1] - 1, frame - 1, stop)]
        frames = await self._series_frames.of(Address(address.study, address.series))
        if before[0] not in frames.indexes or address not in frames.indexes:
            return []
        steps = self._steps(
            frames.indexes[before[0]], frames.indexes[address], len(frames.addresses)
        )
        return [(frames.addresses[n], frame) for n in steps]

    def _steps(self, before: int, now: int, stop: int) -> list[int]:
        """Every frame in that direction: replies overtake each other, so a stride may be false."""
        if abs(now - before) > _MAX_STRIDE:
            return []
        way = 1 if now > before else -1
        return [n for n in range(now + way, now + way * (self._depth + 1), way) if 0 <= n < stop]

    def _start(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None] | None":
        if len(self._tasks) >= _MAX_TASKS:
            work.close()
            return None
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._finished)
        return task

    def _finished(self, task: "asyncio.Task[None]") -> None:
        self._tasks.discard(task)
        # Whoever really asks for that frame will be told what is wrong with it.
        with suppress(asyncio.CancelledError, SinclairError):
            task.result()
