"""Lets a long job notice that nobody waits for it any more."""

from collections.abc import Callable
from contextvars import ContextVar

from sinclair_engine.errors import SinclairError

IS_CANCELLED: ContextVar[Callable[[], bool]] = ContextVar("is_cancelled", default=lambda: False)


class JobCancelledError(SinclairError):
    """The job stopped early. No client is told, since none is left."""


def stop_if_cancelled() -> None:
    """Call it between the steps of long work. Outside an engine process it does nothing."""
    if IS_CANCELLED.get()():
        raise JobCancelledError("nobody waits for this job")
