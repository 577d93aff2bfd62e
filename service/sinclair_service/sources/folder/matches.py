"""The matches on a page of a search, which are made into DICOM JSON only as they are sent."""

import marshal
import zlib
from collections.abc import Callable, Iterable, Iterator

from sinclair_service.sources.folder.listings import Values
from sinclair_service.sources.interface import Model

_PACKED_TOGETHER = 100


class PackedMatches:
    """As models, 10,000 would take over 100 MiB. Packed, they take about one."""

    model_of: Callable[[Values], Model]

    def __init__(self) -> None:
        self._packed: list[bytes] = []
        self._last: list[Values] = []

    def extend(self, matches: Iterable[Values]) -> None:
        for values in matches:
            if len(self._last) == _PACKED_TOGETHER:
                self._packed.append(zlib.compress(marshal.dumps(self._last), 1))
                self._last = []
            self._last.append(values)

    def __len__(self) -> int:
        return len(self._packed) * _PACKED_TOGETHER + len(self._last)

    def __iter__(self) -> Iterator[Model]:
        for packed in self._packed:
            yield from map(self.model_of, marshal.loads(zlib.decompress(packed)))
        yield from map(self.model_of, self._last)
