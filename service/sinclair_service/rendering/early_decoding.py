"""Decodes the rest of a compressed series in idle time, from where it is being read outwards.

A change of window or of direction then finds its frames ready.
"""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field

from sinclair_engine.errors import SinclairError, UnreadableError
from sinclair_engine.picture.jobs import DecodeJob
from sinclair_engine.pool.pool import Pool
from sinclair_service.rendering.series_frames import SeriesFramesCache
from sinclair_service.sources.interface import Address, FrameAddress, Source

_MAX_SERIES, _MAX_DAMAGED = 8, 3
_OPEN_SECONDS = 60  # a series that nobody has looked at for so long is closed
_SHARE = 0.75  # of the store, for all open series together
_MAX_FRAMES = 4096  # however small they are


@dataclass
class _Position:
    place: FrameAddress
    moved: asyncio.Event = field(default_factory=asyncio.Event)


class EarlyDecoder:
    def __init__(
        self, source: Source, series_frames: SeriesFramesCache, pool: Pool, enabled: bool
    ) -> None:
        self._source, self._series_frames, self._pool = source, series_frames, pool
        self._enabled = enabled and pool.store.capacity > 0
        self._positions: dict[Address, _Position] = {}
        self._tasks: dict[Address, asyncio.Task[None]] = {}

    def notice(self, address: Address, frame: int) -> None:
        """Call this for each compressed frame that a reader has been shown."""
        if not self._enabled:
            return
        series = Address(address.study, address.series)
        position = self._positions.pop(series, None) or _Position((address, frame))
        self._positions[series] = position  # the latest comes last
        if position.place != (address, frame):
            position.place = address, frame
            position.moved.set()
        if series not in self._tasks:
            self._tasks[series] = asyncio.create_task(self._follow(series, position))
        if len(self._positions) > _MAX_SERIES:
            self._close(next(iter(self._positions)))

    def _close(self, series: Address) -> None:
        del self._positions[series]
        self._tasks.pop(series).cancel()

    async def _follow(self, series: Address, position: _Position) -> None:
        # Whoever really asks for a frame will be told what is wrong with it.
        with suppress(TimeoutError):
            try:
                await self._decode_around(series, position)
            except SinclairError:
                await asyncio.sleep(_OPEN_SECONDS)  # so that the next picture does not try again
        self._close(series)

    async def _decode_around(self, series: Address, position: _Position) -> None:
        frames = await self._series_frames.of(series)
        sizes: dict[int, int] = {}  # of the frames around the reader that have been decoded
        damaged = 0
        while True:
            position.moved.clear()
            used, around = 0, set[int]()
            for rank in frames.outwards(*position.place):
                # Frames that were left behind are forgotten, since the store may drop them.
                if len(around) >= _MAX_FRAMES or used + used // max(len(around), 1) > self._room():
                    sizes = {kept: sizes[kept] for kept in around}
                    break
                if rank not in sizes:
                    try:
                        sizes[rank] = await self._decode(*frames.place(rank))
                    except UnreadableError:  # it may have cost an engine process
                        sizes[rank], damaged = 0, damaged + 1
                        if damaged > _MAX_DAMAGED:
                            raise
                    if position.moved.is_set():
                        break
                used += sizes[rank]
                around.add(rank)
            async with asyncio.timeout(_OPEN_SECONDS):
                await position.moved.wait()

    def _room(self) -> float:
        return _SHARE * self._pool.store.capacity / len(self._positions)

    async def _decode(self, address: Address, frame: int) -> int:
        if frame > await self._source.catalogue.frames(address):
            return 0
        located = await self._source.store.locate(address, frame)
        return int(await self._pool.run(DecodeJob(located.origin, frame)))
