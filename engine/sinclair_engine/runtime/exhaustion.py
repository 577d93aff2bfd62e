"""Tells a lack of descriptors or memory, which passes, from a fault of a file or a disk."""

import errno

from sinclair_engine.errors import BusyError

_EXHAUSTED = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOBUFS)


class ExhaustedError(BusyError):
    def __init__(self, *_: object) -> None:
        super().__init__("the service is out of file descriptors or memory; try again shortly")


def raise_if_exhausted(error: BaseException) -> None:
    """Call it before drawing any conclusion about the file that the error came from."""
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno in _EXHAUSTED):
        raise ExhaustedError from None
