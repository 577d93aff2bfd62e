"""Makes the pool from the settings. It imports little, so that the pool can start first."""

import logging

from sinclair_engine.pool.budget import MIB
from sinclair_engine.pool.pool import Pool
from sinclair_engine.runtime.faults import Faults
from sinclair_engine.runtime.threads import switch_often
from sinclair_service.settings import Settings

_log = logging.getLogger("sinclair")


def new_pool(settings: Settings) -> Pool:
    switch_often()  # long work in threads must not hold up the event loop
    plan = settings.memory_plan
    if plan.overdrawn(settings.workers):
        _log.warning(
            "the workers and caches that are set need more than the budget of %d MiB",
            plan.total // MIB,
        )
    return Pool(
        settings.workers,
        settings.options,
        plan,
        Faults(),
        queue_limit=settings.queue_limit,
        timeout=settings.render_timeout,
    )
