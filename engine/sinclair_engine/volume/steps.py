"""Runs the steps of a cut on the idle cores, for as long as somebody waits for it."""

from collections.abc import Callable, Sequence
from contextvars import copy_context
from typing import TypeVar

from sinclair_engine.runtime.cancellation import JobCancelledError, stop_if_cancelled
from sinclair_engine.runtime.threads import side_by_side

Item = TypeVar("Item")


def in_steps(work: Callable[[Item], None], items: Sequence[Item]) -> None:
    """If the job is cancelled, it raises only once no thread reads the volume any more."""
    context, stopped = copy_context(), list[JobCancelledError]()

    def step(item: Item) -> None:
        try:
            if not stopped:
                context.copy().run(stop_if_cancelled)
                context.copy().run(work, item)
        except JobCancelledError as error:
            stopped.append(error.with_traceback(None))

    side_by_side(step, items)
    if stopped:
        raise JobCancelledError(*stopped[0].args)
