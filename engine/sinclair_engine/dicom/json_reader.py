"""Parses DICOM JSON of any length in short steps, and never holds the whole of its text.

`json.loads` holds the interpreter throughout, and its result takes ten times the room of the text.
"""

import codecs
import json
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

from sinclair_engine.dicom.meter import PARSED_BYTES, Meter

PER_FRAME = "52009230"
Pack = Callable[[Iterable[Any]], object]
"""It is given the per-frame functional groups one by one, and gives what stands in their place."""

_WINDOW, _NANOSECONDS_PER_CHARACTER = 32 << 10, 60
_SPACE = re.compile(r"[ \t\n\r]*")
DECODER = json.JSONDecoder(parse_constant=lambda _: None, strict=False)
"""Servers write NaN, and control characters as they are."""


class JsonReader:
    """Its methods raise a ValueError or a RecursionError if the text is not JSON."""

    def __init__(
        self, pieces: Iterable[bytes], pack: Pack = list, meter: Meter | None = None
    ) -> None:
        self._pieces, self._pack, self._meter = _decoded(pieces), pack, meter or Meter()
        self._text, self._at, self._ended, self._packing = "", 0, False, False

    def whole(self) -> Any:
        value = self._value(())
        self._expect("")
        return value

    def each(self) -> Iterator[Any]:
        """The values of a text that is a list."""
        for _ in self._members("[", "]"):
            yield self._value(())
        self._expect("")

    def _value(self, keys: tuple[str, ...]) -> Any:
        """One that is too long for the window is taken member by member."""
        opening = self._peek()
        while True:
            try:
                value, end = DECODER.raw_decode(self._text, self._at)
            except ValueError:
                if self._ended or opening not in '[{"':
                    raise
                if opening != '"':
                    return self._object(keys) if opening == "{" else self._array(keys)
                self._fill(2 * (len(self._text) - self._at))
                continue
            length, self._at = end - self._at, end
            room = 0 if self._packing else length * (3 if opening == '"' else PARSED_BYTES)
            self._meter.add(length * _NANOSECONDS_PER_CHARACTER, room)
            return value

    def _object(self, keys: tuple[str, ...]) -> dict[str, Any]:
        members = {}
        for _ in self._members("{", "}"):
            if self._peek() != '"':
                raise ValueError("a key is no string")
            key = self._value(())
            self._expect(":")
            members[key] = self._value((*keys, key))
        return members

    def _array(self, keys: tuple[str, ...]) -> object:
        values = (self._value((*keys, "")) for _ in self._members("[", "]"))
        if keys != (PER_FRAME, "Value"):
            return list(values)
        self._packing = True
        packed, self._packing = self._pack(values), False
        return packed

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        self._expect(opening)
        if self._peek() != closing:
            yield
            while self._peek() == ",":
                self._at += 1
                yield
        self._expect(closing)

    def _expect(self, character: str) -> None:
        if self._peek() != character:
            raise ValueError("a delimiter is missing")
        self._at += len(character)

    def _peek(self) -> str:
        """The next character that is no space, with a window of text behind it; or nothing."""
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._ended or len(self._text) - self._at >= _WINDOW:
                return self._text[self._at : self._at + 1]
            self._fill(_WINDOW)

    def _fill(self, length: int) -> None:
        self._meter.add(0, meanwhile=3 * length)
        texts = [self._text[self._at :]]
        length -= len(texts[0])
        while length > 0 and not self._ended:
            piece = next(self._pieces, None)
            texts.append(piece or "")
            length, self._ended = length - len(texts[-1]), piece is None
        self._text, self._at = "".join(texts), 0


def _decoded(pieces: Iterable[bytes]) -> Iterator[str]:
    """As `json.loads` decodes bytes, and no more than a window at a time."""
    rest, start = iter(pieces), b""
    while len(start) < 4 and (piece := next(rest, None)) is not None:
        start += piece
    decoder = codecs.getincrementaldecoder(json.detect_encoding(start))("surrogatepass")
    for piece in chain([start], rest):
        for at in range(0, len(piece), _WINDOW):
            yield decoder.decode(piece[at : at + _WINDOW])
    yield decoder.decode(b"", final=True)
