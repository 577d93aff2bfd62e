"""Gets a job its headers and frames: from its process's cache, the shared store, or the file."""

import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any, BinaryIO, TypeVar, cast

from sinclair_engine.dicom.header import Header, read_header
from sinclair_engine.dicom.json_model import header_from_json
from sinclair_engine.dicom.meter import Meter
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.instance import Instance
from sinclair_engine.errors import SourceChangedError, UnreadableError, WrongInstanceError
from sinclair_engine.jobs.cost import UNLIMITED, Allowance, Cost, OverAllowance, parsing_all
from sinclair_engine.jobs.frame_memory import FrameMemory, Slot
from sinclair_engine.jobs.job import Job
from sinclair_engine.jobs.origin import Origin, SourceFile, file_version, header_file, pixel_file
from sinclair_engine.jobs.worker_cache import Sized, WorkerCache
from sinclair_engine.options import Options
from sinclair_engine.runtime.cancellation import stop_if_cancelled, uninterrupted
from sinclair_engine.runtime.exhaustion import raise_if_exhausted

Value = TypeVar("Value")
Parsed = TypeVar("Parsed", bound=Sized)
_SLOW_HEADER_SECONDS, _JSON_PIECE = 0.015, 1 << 16
_MAX_KEPT, _MAX_KEPT_WITH_BULK = 48 << 20, 8 << 20  # a larger header is read for each job


class JobContext:
    """It lasts for one job."""

    def __init__(
        self,
        cache: WorkerCache,
        slots: Mapping[Hashable, Slot] | None = None,
        allowance: Allowance = UNLIMITED,
    ) -> None:
        self._cache, self._slots, self._allowance = cache, slots or {}, allowance
        self.options, self.started = cache.options, perf_counter()
        self.meter = Meter(allowance.check_reading)
        self._files: dict[SourceFile, BinaryIO] = {}  # on a share, each opening is a round trip
        self._made: dict[Hashable, Any] = {}
        self._read_from_store: dict[Slot, Frame] = {}
        self.to_store: dict[Slot, Frame] = {}
        self.was_decoded: dict[Hashable, bool] = {}

    @property
    def memory(self) -> FrameMemory:
        assert self._cache.memory
        return self._cache.memory

    def require(self, cost: Cost) -> None:
        """Hands the job back unless it may take that much, beside what its headers have taken."""
        if not self._allowance.covers(
            cost := cost.plus(Cost(self.meter.seconds, self.meter.nbytes))
        ):
            raise OverAllowance(cost)

    def once(self, make: Callable[["JobContext"], Value]) -> Value:
        """What a method of the job makes for its cost is not made again for its run."""
        if (name := make.__name__) not in self._made:
            self._made[name] = make(self)
        return cast(Value, self._made[name])

    def header(self, origin: Origin, lean: bool = True) -> Header:
        """A job that needs bulky values, which no picture does, must not have it `lean`."""
        source = header_file(origin)
        if kept := self._cache.long_headers.get(source):
            header = kept.header if isinstance(kept, Instance) else kept
            if lean or not header.left_out:
                return header
        before = self.meter.seconds
        with self.opened(source) as file:
            if source is not origin and os.pread(file.fileno(), 2, 0) == b'{"':
                file.seek(0)
                header = header_from_json(iter(partial(file.read, _JSON_PIECE), b""), self.meter)
            else:
                header = read_header(file, meter=self.meter, lean=lean)
        if source.instance and header.attributes.text("SOPInstanceUID") != source.instance:
            raise WrongInstanceError("the source sent another instance than the one asked for")
        is_slow = self.meter.seconds - before > _SLOW_HEADER_SECONDS
        fits = header.nbytes < (_MAX_KEPT if lean else _MAX_KEPT_WITH_BULK)
        if is_slow and fits and source.keep and header.pixels:
            self._cache.long_headers.put(source, header)
        return header

    def instance(self, origin: Origin, check: Callable[[Header], None] | None = None) -> Instance:
        source, cache = header_file(origin), self._cache
        kept = self._made.get(source) or cache.headers.get(source) or cache.long_headers.get(source)
        if not isinstance(instance := kept, Instance):
            header = self.header(origin)
            if check:
                check(header)
            instance = Instance(header, self.options)
            if cache.long_headers.get(source):
                cache.long_headers.put(source, instance)
            elif source.keep and header.nbytes < _MAX_KEPT:
                cache.headers.put(source, instance)
        self._made[source] = instance
        return instance

    def parsed(self, file: SourceFile, parse: Callable[[Header], Parsed]) -> Parsed:
        """An object that is no image, such as a presentation state."""
        parsed = self._made.get(key := (file, parse)) or self._cache.objects.get(key)
        if not parsed:
            self.require(parsing_all(header := self.header(file)))
            self._cache.objects.put(key, parsed := parse(header))
        self._made[key] = parsed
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
        stop_if_cancelled()
        with self.opened(source) as file, uninterrupted():  # other jobs may wait for this frame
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
        self._made.clear()  # what a job has made may refer to this context, and hold arrays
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
