"""Runs long Python work beside the event loop, and stops it when its caller leaves."""

import asyncio
from collections.abc import Callable
from threading import Event
from typing import TypeVar

from sinclair_engine.runtime.cancellation import IS_CANCELLED

Result = TypeVar("Result")


async def in_thread(work: Callable[[], Result]) -> Result:
    """`work` calls `stop_if_cancelled` between its steps."""

    def run() -> Result:
        IS_CANCELLED.set(left.is_set)  # in a copy of the caller's context
        return work()

    left = Event()
    try:
        return await asyncio.to_thread(run)
    finally:
        left.set()
