"""Gets a job its headers and frames: from its process's cache, the shared store, or the file."""

import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from time import perf_counter
from typing import Any, BinaryIO, TypeVar, cast

from sinclair_engine.dicom.header import Header, read_header
from sinclair_engine.dicom.json_model import header_from_json
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.instance import Instance
from sinclair_engine.errors import SourceChangedError, UnreadableError, WrongInstanceError
from sinclair_engine.jobs.frame_memory import FrameMemory, Slot
from sinclair_engine.jobs.job import Job
from sinclair_engine.jobs.origin import Origin, SourceFile, file_version, header_file, pixel_file
from sinclair_engine.jobs.worker_cache import Sized, WorkerCache
from sinclair_engine.options import Options
from sinclair_engine.runtime.exhaustion import raise_if_exhausted

Value = TypeVar("Value")
Parsed = TypeVar("Parsed", bound=Sized)


class JobContext:
    """It lasts for one job."""

    def __init__(self, cache: WorkerCache, slots: Mapping[Hashable, Slot] | None = None) -> None:
        self._cache, self._slots = cache, slots or {}
        self.options, self.started = cache.options, perf_counter()
        self._files: dict[SourceFile, BinaryIO] = {}  # on a share, each opening is a round trip
        self._made: dict[Hashable, Any] = {}
        self._read_from_store: dict[Slot, Frame] = {}
        self.to_store: dict[Slot, Frame] = {}
        self.was_decoded: dict[Hashable, bool] = {}

    @property
    def memory(self) -> FrameMemory:
        assert self._cache.memory
        return self._cache.memory

    def once(self, make: Callable[["JobContext"], Value]) -> Value:
        """What a method of the job makes for its cost is not made again for its run."""
        if (name := make.__name__) not in self._made:
            self._made[name] = make(self)
        return cast(Value, self._made[name])

    def header(self, origin: Origin) -> Header:
        with self.opened(source := header_file(origin)) as file:
            is_json = source is not origin and os.pread(file.fileno(), 2, 0) == b'{"'
            header = header_from_json(file.read()) if is_json else read_header(file)
        if source.instance and header.attributes.text("SOPInstanceUID") != source.instance:
            raise WrongInstanceError("the source sent another instance than the one asked for")
        return header

    def instance(self, origin: Origin, check: Callable[[Header], None] | None = None) -> Instance:
        source = header_file(origin)
        if not (instance := self._made.get(source) or self._cache.headers.get(source)):
            header = self.header(origin)
            if check:
                check(header)
            instance = Instance(header, self.options)
            if source.keep:
                self._cache.headers.put(source, instance)
        self._made[source] = instance
        return instance

    def parsed(self, file: SourceFile, parse: Callable[[Header], Parsed]) -> Parsed:
        """An object that is no image, such as a presentation state."""
        if not (parsed := self._cache.objects.get((file, parse))):
            self._cache.objects.put((file, parse), parsed := parse(self.header(file)))
        return cast(Parsed, parsed)

    def mapped(self, slot: Slot, read: Callable[[FrameMemory, Slot], Value]) -> Value:
        """It stays mapped, since touching a volume's pages anew would take longer than a cut."""
        if not (value := self._cache.mapped.get(slot.serial)):
            self._cache.mapped.put(slot.serial, value := read(self.memory, slot))
        return cast(Value, value)

    def is_stored(self, origin: Origin, number: int) -> bool:
        return (slot := self._slots.get((origin, number))) is not None and slot.nbytes > 0

    def has_cached(self, origin: Origin, number: int) -> bool:
        slot = self._slots.get((origin, number))
        return slot is not None and self._cache.frames.get(slot.serial) is not None

    def frame(self, origin: Origin, index: int) -> Frame:
        """A frame is cached under its slot's serial number, so it is never used past its slot."""
        slot = self._slots.get(key := (origin, index + 1))
        self.was_decoded[key] = not (slot and slot.nbytes)
        if slot and slot.nbytes:
            frame = self._read_from_store.get(slot) or self._cache.frames.get(slot.serial)
            return self._read_from_store.setdefault(slot, frame or self.memory.read(slot))
        instance, (source, lone_syntax) = self.instance(origin), pixel_file(origin)
        with self.opened(source) as file:
            frame = instance.frame(file, index, lone_syntax)
        if slot:
            self.to_store[slot] = replace(frame, latest={})
        return frame

    @contextmanager
    def opened(self, source: SourceFile) -> Iterator[BinaryIO]:
        """The file is checked after the reading: if it has changed, nothing read from it counts."""
        try:
            if not (file := self._files.get(source)):
                file = self._files[source] = open(source.path, "rb")  # noqa: PTH123, SIM115
            try:
                yield file
            finally:
                if file_version(os.fstat(file.fileno())) != source.version:
                    raise SourceChangedError("the file changed while it was read; try again")
        except FileNotFoundError:
            raise SourceChangedError("the file was removed") from None
        except OSError as error:
            raise_if_exhausted(error)
            raise UnreadableError(f"the file cannot be read: {error.strerror}") from error

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()

    def store_frames(self) -> dict[Slot, int]:
        """Once the reply is on its way. Gives the bytes written, or 0 where memory ran out."""
        written = dict.fromkeys(self.to_store, 0)
        for slot, frame in self.to_store.items():
            with suppress(OSError):
                written[slot] = self.memory.write(slot, frame)
        return written

    def cache_frames(self) -> None:
        """Last, so that each is weighed with what the job has worked out from it."""
        for slot, frame in self._read_from_store.items():
            self._cache.frames.put(slot.serial, frame)


def run_here(job: Job[Value], options: Options) -> Value:
    """In the caller's process, with no store."""
    with closing(JobContext(WorkerCache(options))) as context:
        return job.run(context)
