"""Where an engine process starts."""

import ctypes
import signal
import sys
from contextlib import suppress

from sinclair_engine.runtime.log_privacy import silence_libraries
from sinclair_engine.runtime.memory import lasting_objects

_PR_SET_PDEATHSIG = 1


def main(*descriptors: int) -> None:
    follow_the_parent()
    silence_libraries()
    # Imported only now, so that a parent that dies during these seconds takes us with it.
    with lasting_objects():
        from sinclair_engine.pool.lanes import run_lanes

    run_lanes(*descriptors)


def follow_the_parent() -> None:
    """Only the parent stops us: it drains first. If it is killed, so are we, even mid-codec."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


if __name__ == "__main__":
    with suppress(ConnectionError, EOFError):
        main(*map(int, sys.argv[1:]))
