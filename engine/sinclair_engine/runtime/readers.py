"""On whose behalf work is done, so that what is scarce can be shared among readers."""

from collections.abc import Hashable
from contextvars import ContextVar

READER: ContextVar[Hashable] = ContextVar("reader", default=None)
"""Set for each request, and inherited by its tasks. None is the service itself."""
