"""Makes a heavy job pause while a small one runs in the same process.

The lanes share one interpreter. A small job lets go of it at each system call, and would have to
wait for it each time, at worst for a thread that the system has put aside for its low priority.
"""

from threading import Lock
from time import perf_counter

from sinclair_engine.jobs.job import Lane

_PAUSE_PER_WORK = 3  # so a flood of small jobs leaves the heavy one a quarter of the time
_LONGEST_PAUSE = 0.1


class Precedence:
    def __init__(self) -> None:
        self.running = {Lane.QUICK: Lock(), Lane.SPARE: Lock()}
        """Each small lane holds its lock for as long as it has a job."""
        self._credit, self._resumed = _LONGEST_PAUSE, perf_counter()

    def pause_for_small_jobs(self) -> None:
        for lock in self.running.values():
            if lock.locked():
                self._wait_for(lock)

    def _wait_for(self, lock: Lock) -> None:
        began = perf_counter()
        credit = min(self._credit + _PAUSE_PER_WORK * (began - self._resumed), _LONGEST_PAUSE)
        if credit > 0 and lock.acquire(timeout=credit):
            lock.release()
        self._resumed = perf_counter()
        self._credit = max(credit - (self._resumed - began), -_LONGEST_PAUSE)
