"""Tells a machine that has run out of something from a file that is at fault."""

import errno

from sinclair_engine.errors import BusyError

_SHORT_OF = {
    errno.EMFILE: "file descriptors",
    errno.ENFILE: "file descriptors",
    errno.ENOMEM: "memory",
}


def as_busy(error: BaseException | None) -> BusyError | None:
    """If the error, or one that caused it, comes from a lack of descriptors or of memory."""
    if error is None:
        return None
    code = errno.ENOMEM if isinstance(error, MemoryError) else getattr(error, "errno", None)
    if code in _SHORT_OF:
        return BusyError(f"an engine process is short of {_SHORT_OF[code]}; try again shortly")
    return as_busy(error.__cause__)
