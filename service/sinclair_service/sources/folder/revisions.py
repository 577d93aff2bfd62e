"""Tells whether a study or a series may have changed, in constant memory."""

from collections.abc import Iterable

from sinclair_service.sources.interface import Address

_SLOTS = 1 << 16  # two that share a slot only cost each other a cached result


class Revisions:
    def __init__(self) -> None:
        self.advance_all()

    def of(self, within: Address) -> object:
        """An instance has its series'."""
        return self._slots[hash(within[:2]) % _SLOTS]

    def advance(self, series: Iterable[Address]) -> None:
        """Their studies advance too."""
        revision = object()
        for one in series:
            for key in (one[:2], (one.study, "")):
                self._slots[hash(key) % _SLOTS] = revision

    def advance_all(self) -> None:
        self._slots = [object()] * _SLOTS
