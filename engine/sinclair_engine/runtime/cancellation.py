"""Lets a long job notice that nobody waits for it any more."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


def _never() -> bool:
    return False


IS_CANCELLED: ContextVar[Callable[[], bool]] = ContextVar("is_cancelled", default=_never)


class JobCancelledError(BaseException):
    """The job stopped early. No client is told, since none is left.

    Like asyncio's, it is no `Exception`, so code that tolerates malformed files lets it pass.
    """


def stop_if_cancelled() -> None:
    """Call it between the steps of long work. Outside an engine process it does nothing.

    In the heavy lane, this is also where the job pauses for the small jobs of its process.
    """
    if IS_CANCELLED.get()():
        raise JobCancelledError("nobody waits for this job")


@contextmanager
def uninterrupted() -> Iterator[None]:
    """For work whose result others may wait for."""
    token = IS_CANCELLED.set(_never)
    try:
        yield
    finally:
        IS_CANCELLED.reset(token)
