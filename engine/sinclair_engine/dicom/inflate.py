"""A deflated data set as a seekable file, inflated piece by piece and never held whole."""

import io
import zlib
from bisect import bisect_right
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from sinclair_engine.errors import TooLargeError, UnreadableError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_PIECE = 1 << 16
_BOOKMARK_EVERY = 2 << 20


class Bookmark(NamedTuple):
    """The inflater's state at one place, so that a late frame costs what an early one does."""

    position: int
    file_position: int
    inflater: "zlib._Decompress"


def first_bookmark(file_position: int) -> Bookmark:
    return Bookmark(0, file_position, zlib.decompressobj(-zlib.MAX_WBITS))


class Inflating(io.RawIOBase):
    """Positions count inflated bytes. It adds to `bookmarks` as it goes, and stops at `limit`."""

    def __init__(self, file: BinaryIO, bookmarks: list[Bookmark], limit: int | None) -> None:
        self._file, self._bookmarks, self._limit = file, bookmarks, limit
        self._position = 0
        self._resume(bookmarks[0])

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (self._position if whence == io.SEEK_CUR else 0)
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if self._limit is not None and self._position > self._limit:
            raise TooLargeError(f"the deflated header inflates to over {self._limit >> 20} MiB")
        after = bisect_right(self._bookmarks, self._position, key=lambda mark: mark.position)
        nearest = self._bookmarks[after - 1]
        if self._position < self._start or nearest.position > self._start + len(self._piece):
            self._resume(nearest)
        while self._position >= self._start + len(self._piece):
            if not self._advance():
                return 0
        view, at = memoryview(buffer).cast("B"), self._position - self._start
        data = self._piece[at : at + len(view)]
        view[: len(data)] = data
        self._position += len(data)
        return len(data)

    def _resume(self, bookmark: Bookmark) -> None:
        self._start, self._piece = bookmark.position, b""
        self._inflater = bookmark.inflater.copy()
        self._file.seek(bookmark.file_position)

    def _advance(self) -> bool:
        self._start, self._piece = self._start + len(self._piece), b""
        if self._start >= self._bookmarks[-1].position + _BOOKMARK_EVERY:
            self._bookmarks.append(Bookmark(self._start, self._file.tell(), self._inflater.copy()))
        if self._inflater.eof:
            return False
        packed = self._inflater.unconsumed_tail or self._file.read(_PIECE // 4)
        try:
            self._piece = self._inflater.decompress(packed, _PIECE)
        except zlib.error:
            raise UnreadableError("the file's deflated data is corrupt") from None
        return bool(packed or self._piece)
