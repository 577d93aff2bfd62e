"""An engine process's LRU of parsed headers and decoded frames, bounded in bytes."""

import os
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

from cachetools import LRUCache

from sinclair_engine.dicom.frame import Frame
from sinclair_engine.dicom.instance import Instance
from sinclair_engine.errors import SourceChangedError, UnreadableError
from sinclair_engine.jobs import SourceFile, file_version
from sinclair_engine.options import Options


class FrameStore:
    def __init__(self, options: Options, capacity: int = 0) -> None:
        self._options = options
        self._kept: LRUCache[Hashable, Instance | Frame] = LRUCache(capacity, self._weight)
        self.hits = self.misses = 0

    @property
    def nbytes(self) -> int:
        return int(self._kept.currsize)

    def instance(self, source: SourceFile) -> Instance:
        instance = self._kept.get(source)
        if not isinstance(instance, Instance):
            with opened(source) as file:
                instance = Instance(file, self._options)
            self._keep(source, source, instance)
        return instance

    def frame(self, source: SourceFile, instance: Instance, index: int) -> Frame:
        frame = self._kept.get((source, index))
        if isinstance(frame, Frame):
            self.hits += 1
            return frame
        self.misses += 1
        with opened(source) as file:
            frame = instance.frame(file, index)
        self._keep(source, (source, index), frame)
        return frame

    def _keep(self, source: SourceFile, key: Hashable, value: Instance | Frame) -> None:
        if source.keep and 0 < self._weight(value) <= self._kept.maxsize:
            self._kept[key] = value

    def _weight(self, value: Instance | Frame) -> int:
        # A header is always kept: parsing a huge one for every frame would be far worse.
        if isinstance(value, Instance):
            return min(value.nbytes, int(self._kept.maxsize) // 2)
        return value.nbytes


@contextmanager
def opened(source: SourceFile) -> Iterator[BinaryIO]:
    """The file, checked after the reading: if it changed meanwhile, nothing read from it counts."""
    try:
        with open(source.path, "rb") as file:  # noqa: PTH123 - pathlib costs time on a hot path
            try:
                yield file
            finally:
                if file_version(os.fstat(file.fileno())) != source.version:
                    raise SourceChangedError("the file changed while it was read; try again")
    except FileNotFoundError:
        raise SourceChangedError("the file was removed") from None
    except OSError as error:
        raise UnreadableError(f"the file cannot be read: {error.strerror}") from error
