"""Gets an engine process its headers and frames: from its own few, the store, or the file."""

import os
from collections.abc import Callable, Hashable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import BinaryIO, Generic, TypeVar

from cachetools import LRUCache

from sinclair_engine.dicom.header import Header, read_header
from sinclair_engine.dicom.json_model import header_from_json
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.instance import Instance
from sinclair_engine.errors import SourceChangedError, UnreadableError, WrongInstanceError
from sinclair_engine.jobs.frame_memory import MAPPED_FROM, FrameMemory, Slot
from sinclair_engine.options import Options
from sinclair_engine.pool.jobs import FetchedFrame, Origin, SourceFile, file_version
from sinclair_engine.presentation.state import PresentationState
from sinclair_engine.volume.memory import read_volume, write_slice
from sinclair_engine.volume.voxels import Volume, Voxels16

Value = TypeVar("Value")
_MAPPED_VOLUMES = 8


@dataclass(slots=True)
class Visit:
    """One job's dealings with the store and with its file."""

    slot: Slot | None = None
    decoded: bool | None = None
    stored: Frame | None = None  # it is weighed and kept once the reply is on its way
    unstored: Frame | None = None  # it goes into the slot once the reply is on its way
    files: dict[SourceFile, BinaryIO] = field(default_factory=dict)
    """Left open between the header and the frame: on a share, each opening is a round trip."""

    def close(self) -> None:
        while self.files:
            self.files.popitem()[1].close()


class Loader:
    """What it keeps itself is parsed headers, and frames with what was worked out from them."""

    def __init__(
        self, options: Options, capacity: int = 0, memory: FrameMemory | None = None
    ) -> None:
        self.options, self._memory = options, memory
        # A header that is too large counts as less: parsing it for each frame would be far worse.
        self._headers: _Kept[Instance] = _Kept(
            capacity // 4, lambda own: min(own.nbytes, capacity // 5)
        )
        self._frames: _Kept[Frame] = _Kept(
            capacity - capacity // 4 - capacity // 32, _unshared_bytes
        )
        self._states: _Kept[PresentationState] = _Kept(
            capacity // 32, lambda own: min(own.nbytes + 4096, capacity // 32 or 1)
        )
        self._volumes: _Kept[tuple[Volume, Voxels16]] = _Kept(_MAPPED_VOLUMES, lambda _: 1)

    @property
    def nbytes(self) -> int:
        return self._headers.nbytes + self._states.nbytes + self._frames.nbytes

    def header(self, origin: Origin, visit: Visit | None = None) -> Header:
        source = origin.metadata if isinstance(origin, FetchedFrame) else origin
        with opened(source, visit) as file:
            is_json = source is not origin and os.pread(file.fileno(), 2, 0) == b'{"'
            header = header_from_json(file.read()) if is_json else read_header(file)
        check_identity(header, source)
        return header

    def instance(
        self,
        origin: Origin,
        check: Callable[[Header], None] | None = None,
        visit: Visit | None = None,
    ) -> Instance:
        source = origin.metadata if isinstance(origin, FetchedFrame) else origin
        if instance := self._headers.get(source):
            return instance
        header = self.header(origin, visit)
        if check:
            check(header)
        instance = Instance(header, self.options)
        if source.keep:
            self._headers.put(source, instance)
        return instance

    def frame(self, origin: Origin, instance: Instance, index: int, visit: Visit) -> Frame:
        """A frame is kept under its slot's serial number, so it is never used past its slot."""
        slot = visit.slot
        if slot and slot.nbytes and self._memory:
            visit.decoded = False
            visit.stored = visit.stored or self._frames.get(slot.serial) or self._memory.read(slot)
            return visit.stored
        source, syntax = origin[1:] if isinstance(origin, FetchedFrame) else (origin, None)
        visit.decoded = True
        with opened(source, None if syntax else visit) as file:
            frame = instance.frame(file, index, syntax)
        visit.unstored = replace(frame, latest={}) if slot else None
        return frame

    def state(
        self,
        file: SourceFile,
        read: Callable[[Header], PresentationState] = PresentationState.given,
    ) -> PresentationState:
        if not (state := self._states.get(file)):
            self._states.put(file, state := read(self.header(file)))
        return state

    def store(self, visit: Visit) -> int:
        """Gives the bytes written, or 0 if the memory would not take them."""
        assert self._memory
        assert visit.slot
        try:
            return self._memory.write(visit.slot, visit.unstored)
        except OSError:
            return 0

    def store_slice(self, volume: Slot, index: int, voxels: Voxels16) -> None:
        assert self._memory
        write_slice(self._memory, volume, index, voxels)

    def volume(self, slot: Slot) -> tuple[Volume, Voxels16]:
        """It stays mapped, since touching its pages anew would take longer than a cut."""
        assert self._memory
        if not (volume := self._volumes.get(slot.serial)):
            self._volumes.put(slot.serial, volume := read_volume(self._memory, slot))
        return volume

    def keep(self, visit: Visit) -> None:
        if visit.slot and visit.stored:
            self._frames.put(visit.slot.serial, visit.stored)

    def holds(self, slot: Slot | None) -> bool:
        return slot is not None and self._frames.get(slot.serial) is not None


class _Kept(Generic[Value]):
    """An LRU that the lanes share."""

    def __init__(self, capacity: int, weight: Callable[[Value], int]) -> None:
        self._values: LRUCache[Hashable, Value] = LRUCache(capacity, weight)
        self._lock, self.nbytes = Lock(), 0

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            return self._values.get(key)

    def put(self, key: Hashable, value: Value) -> None:
        with self._lock:
            self._values.pop(key, None)
            with suppress(ValueError):  # it is larger than the whole
                self._values[key] = value
            self.nbytes = int(self._values.currsize)


def check_identity(header: Header, source: SourceFile) -> None:
    if source.instance and header.attributes.text("SOPInstanceUID") != source.instance:
        raise WrongInstanceError("the source sent another instance than the one asked for")


def _unshared_bytes(frame: Frame) -> int:
    mapped = frame.pixels.nbytes if frame.pixels.nbytes >= MAPPED_FROM else 0
    return max(frame.nbytes - mapped, MAPPED_FROM if mapped else 0)


@contextmanager
def opened(source: SourceFile, visit: Visit | None = None) -> Iterator[BinaryIO]:
    """The file, checked after the reading: if it changed meanwhile, nothing read from it counts."""
    try:
        with nullcontext(visit) if visit else closing(Visit()) as own:
            if not (file := own.files.get(source)):
                # pathlib costs time on a hot path.
                file = own.files[source] = open(source.path, "rb")  # noqa: PTH123, SIM115
            try:
                yield file
            finally:
                if file_version(os.fstat(file.fileno())) != source.version:
                    raise SourceChangedError("the file changed while it was read; try again")
    except FileNotFoundError:
        raise SourceChangedError("the file was removed") from None
    except OSError as error:
        raise UnreadableError(f"the file cannot be read: {error.strerror}") from error
