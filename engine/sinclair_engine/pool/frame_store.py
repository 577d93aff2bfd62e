"""The one LRU of decoded frames and volumes. The pool keeps this list; workers fill the memory.

A frame counts as stored only once its writer has replied. So a worker that dies while writing
leaves nothing that anyone will read. Volumes do not count against the capacity, which one of them
may exceed; only the memory budget pushes them out.
"""

from collections import Counter, OrderedDict
from collections.abc import Container, Hashable
from itertools import count

from sinclair_engine.jobs.frame_memory import SLOT_SPAN, FrameMemory, Slot


class FrameStore:
    def __init__(self, memory: FrameMemory, capacity: int) -> None:
        self._memory, self.capacity, self.nbytes = memory, capacity, 0
        self.volume_bytes = 0
        self._stored: OrderedDict[Hashable, Slot] = OrderedDict()
        self._readers: Counter[int] = Counter()
        self._serials, self._new_places = count(), count(0, SLOT_SPAN)
        self._free_places: list[int] = []

    def __contains__(self, key: Hashable) -> bool:
        return key in self._stored

    def lend(self, key: Hashable, keep: bool) -> Slot | None:
        """The frame's slot; or an empty one to fill, if it is to be kept. Give it back."""
        if slot := self._stored.get(key):
            self._stored.move_to_end(key)
            self._readers[slot.serial] += 1
        elif keep and self.capacity:
            slot = self._new_slot()
        return slot

    def reserve(self, nbytes: int) -> Slot:
        """Room for a volume, whose key is its slot. It is lent, so give it back."""
        slot = self._new_slot()._replace(nbytes=nbytes)
        self._stored[slot] = slot
        self.nbytes, self.volume_bytes = self.nbytes + nbytes, self.volume_bytes + nbytes
        self.lend(slot, keep=False)
        return slot

    def abandon(self, volume: Slot) -> None:
        """It goes now; or first of all, if a worker is still writing to it."""
        if volume.serial in self._readers:
            self._stored.move_to_end(volume, last=False)
        elif volume in self._stored:
            self._drop(volume)

    @property
    def lent_volumes(self) -> set[Slot]:
        volumes = (key for key in self._stored if isinstance(key, Slot))
        return {slot for slot in volumes if slot.serial in self._readers}

    def give_back(self, key: Hashable, slot: Slot, written: int) -> None:
        """Only when the worker has replied, or is dead."""
        if slot.nbytes:
            self._readers[slot.serial] -= 1
            if not self._readers[slot.serial]:
                del self._readers[slot.serial]
        elif written:
            self._stored[key] = slot._replace(nbytes=written)
            self.nbytes += written
        else:
            self._free(slot)
        # The newest stays even if it is too large: decoding it for every tile would be far worse.
        if self.nbytes > (most := self.capacity + self.volume_bytes):
            newest = next(key for key in reversed(self._stored) if not isinstance(key, Slot))
            self.shrink(most, sparing=[newest], volumes=False)

    def shrink(self, nbytes: int, sparing: Container[object] = (), volumes: bool = True) -> None:
        """Drops the least recently used that no worker is reading."""
        excess, dropped = self.nbytes - nbytes, []
        for key, slot in self._stored.items():
            if excess <= 0:
                break
            spared = key in sparing or (key is slot and not volumes)
            if slot.serial not in self._readers and not spared:
                excess -= slot.nbytes
                dropped.append(key)
        for key in dropped:
            self._drop(key)

    def _drop(self, key: Hashable) -> None:
        slot = self._stored.pop(key)
        self.nbytes -= slot.nbytes
        self.volume_bytes -= slot.nbytes if isinstance(key, Slot) else 0
        self._free(slot)

    def _new_slot(self) -> Slot:
        place = self._free_places.pop() if self._free_places else next(self._new_places)
        return Slot(next(self._serials), place)

    def _free(self, slot: Slot) -> None:
        self._memory.free(slot)
        self._free_places.append(slot.offset)
