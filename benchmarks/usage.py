"""The processor time and the memory that a server's processes take."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil


def process_tree(pid):
    return [pid, *(child.pid for child in psutil.Process(pid).children())]


def cpu_seconds(*pids):
    """From each process's CPU clock, which is far finer than the ticks that `ps` counts."""
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


def memory(pid):
    """In MiB. A shared page counts once, and the frame store counts whether or not it is mapped."""
    total = 0
    for process in process_tree(pid):
        lines = Path(f"/proc/{process}/smaps_rollup").read_text().splitlines()
        total += sum(
            int(s.split()[1]) << 10 for s in lines if s.startswith(("Pss_Anon", "Pss_File"))
        )
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        try:
            if "memfd:" in str(descriptor.readlink()):
                total += 512 * descriptor.stat().st_blocks
        except FileNotFoundError:  # a connection that has just closed
            continue
    return total / 2**20


def with_peak_memory(pid, work, every=0.25):
    """What `work` gives, and the greatest memory meanwhile."""
    with ThreadPoolExecutor(1) as thread:
        running, peak = thread.submit(work), 0
        while not running.done():
            peak = max(peak, memory(pid))
            time.sleep(every)
        return running.result(), peak
