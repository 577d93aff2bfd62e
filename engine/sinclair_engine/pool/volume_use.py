"""Who is using which volume, and so which volumes give way when memory is short."""

from collections import Counter
from collections.abc import Hashable, Iterator
from time import monotonic

from sinclair_engine.jobs.frame_memory import Slot
from sinclair_engine.pool.frame_store import FrameStore

_IN_USE_SECONDS = 10  # a reader who stops for longer may have to wait for a load
_KEPT_SECONDS = 300  # for so long it outlasts frames, each of which is made again far sooner


class VolumeUse:
    def __init__(self, store: FrameStore) -> None:
        self._store = store
        self._used: dict[Slot, dict[Hashable, float]] = {}  # when each reader last cut it

    def note(self, volume: Slot, reader: Hashable) -> None:
        now = monotonic()
        if volume not in self._used:
            self._used = {slot: of for slot, of in self._used.items() if slot in self._store}
        readers = self._used.get(volume, {}).items()
        self._used[volume] = {who: at for who, at in readers if now - at < _IN_USE_SECONDS}
        self._used[volume][reader] = now

    def recent(self) -> set[Slot]:
        return {volume for _, volume, _ in self._uses(_KEPT_SECONDS)}

    def in_use(self) -> set[Slot]:
        return {volume for _, volume, _ in self._uses(_IN_USE_SECONDS)}

    def current(self, but: Hashable) -> set[Slot]:
        """The one that each other reader has cut last."""
        last = {reader: volume for _, volume, reader in self._uses(_IN_USE_SECONDS)}
        return {volume for reader, volume in last.items() if reader != but}

    def owed(self, asker: Hashable, nbytes: int, replace: bool) -> set[Slot]:
        """Those that a new volume of that size must leave alone.

        Each reader keeps the latest ones, up to at least as much as the asker would then have. The
        asker's give way only if it may `replace` them.
        """
        uses, kept, owed = self._uses(_IN_USE_SECONDS), Counter[Hashable](), set[Slot]()
        share = nbytes + sum(volume.nbytes for _, volume, reader in uses if reader == asker)
        for _, volume, reader in reversed(uses):
            if not replace if reader == asker else kept[reader] < share:
                kept[reader] += volume.nbytes
                owed.add(volume)
        return owed

    def _uses(self, seconds: float) -> list[tuple[float, Slot, Hashable]]:
        """The oldest first."""
        since = monotonic() - seconds
        return sorted((use for use in self._all() if use[0] > since), key=lambda use: use[0])

    def _all(self) -> Iterator[tuple[float, Slot, Hashable]]:
        for volume, readers in self._used.items():
            if volume in self._store:
                yield from ((at, volume, reader) for reader, at in readers.items())
