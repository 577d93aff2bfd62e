"""Faults that Sinclair heals or works round while it runs. Each gets a log line and a count."""

import logging
from time import monotonic
from typing import Literal, get_args

Fault = Literal[
    "index", "spool", "compiled_code", "disk_full", "frame_store", "share", "duplicate", "watch"
]

_QUIET_SECONDS = 60
_log = logging.getLogger("sinclair.faults")


class Faults:
    def __init__(self) -> None:
        self.counts: dict[Fault, int] = dict.fromkeys(get_args(Fault), 0)
        self._last: dict[str, float] = {}

    def report(self, fault: Fault, what: str) -> None:
        """One fault shows many times over, so the same words are logged again only after a lull."""
        self.counts[fault] += 1
        now = monotonic()
        if now - self._last.get(what, -_QUIET_SECONDS) >= _QUIET_SECONDS:
            _log.warning("%s", what)
        self._last[what] = now
