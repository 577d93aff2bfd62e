"""The parent's end of one engine process."""

import asyncio
import mmap
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from sinclair_engine.jobs.frame_memory import nameless_file
from sinclair_engine.jobs.job import Lane
from sinclair_engine.pool.messages import Order, Reply, Written, pack_order
from sinclair_engine.pool.replies import Replies

# Parallelism is across requests, so a worker's libraries get one thread each.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}
# Otherwise glibc hands each picture's memory back, and faults it in again page by page.
_MALLOC = ("hugetlb=1", f"mmap_threshold={16 << 20}", f"trim_threshold={32 << 20}")
_CHECK_SECONDS, _FROZEN_CHECKS, _EXIT_SECONDS = 0.5, 6, 0.005


class WorkerHandle:
    def __init__(self, on_reply: Callable[[Lane, Reply | Written], None]) -> None:
        self._on_reply = on_reply
        self._gone = asyncio.Event()
        self._transports: list[asyncio.Transport] = []

    async def run(self, greeting: object, frames: int) -> bool:
        """Starts the process, and returns when it has ended. Cancelling this kills it.

        The result says whether it crashed of itself, rather than being killed or frozen.
        """
        with ExitStack() as closing:
            closing.callback(self._gone.set)
            closing.callback(os.close, flags := nameless_file("sinclair-stop-flags"))
            os.ftruncate(flags, len(Lane))
            self._stop_flags = closing.enter_context(mmap.mmap(flags, len(Lane)))
            pairs = [[closing.enter_context(end) for end in socket.socketpair()] for _ in Lane]
            pipes = [Replies(partial(self._on_reply, lane), self._gone, closing) for lane in Lane]
            ends = [theirs for _, theirs in pairs], [pipe.theirs for pipe in pipes]
            pairs[Lane.QUICK][0].sendall(pack_order(greeting))  # at once: the loop may soon be busy
            self._process = _spawn([frames, flags, *(e.fileno() for kind in ends for e in kind)])
            try:
                for (ours, theirs), pipe in zip(pairs, pipes, strict=True):
                    theirs.close()
                    pipe.theirs.close()
                    transport, _ = await asyncio.get_running_loop().create_unix_connection(
                        asyncio.Protocol, sock=ours
                    )
                    closing.callback(transport.abort)
                    self._transports.append(transport)
                await self._until_gone_or_frozen()
            finally:
                self.kill()
                # It is polled, since there may be no thread to wait in.
                while (status := self._process.poll()) is None:  # noqa: ASYNC110
                    await asyncio.sleep(_EXIT_SECONDS)
        return status != -signal.SIGKILL

    def alive(self) -> bool:
        return not self._gone.is_set()

    def send(self, lane: Lane, order: Order) -> None:
        """If the process has just ended, the end of its replies is about to say so."""
        if not (transport := self._transports[lane]).is_closing():
            self._stop_flags[lane] = False
            transport.write(pack_order(order))

    def stop(self, lane: Lane) -> None:
        """The lane's job sees the flag at its next `stop_if_cancelled`."""
        if self.alive():
            self._stop_flags[lane] = True

    def kill(self) -> None:
        self._process.kill()
        self._gone.set()

    async def _until_gone_or_frozen(self) -> None:
        """A stopped process would hold its job for the whole time limit."""
        stopped = 0
        while self.alive() and stopped < _FROZEN_CHECKS:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._gone.wait(), _CHECK_SECONDS)
            stopped = stopped + 1 if self._is_stopped() else 0

    def _is_stopped(self) -> bool:
        with suppress(ChildProcessError, AttributeError):  # not every system has waitid
            flags = os.WSTOPPED | os.WNOHANG | os.WNOWAIT
            return os.waitid(os.P_PID, self._process.pid, flags) is not None
        return False


def _spawn(descriptors: list[int]) -> "subprocess.Popen[bytes]":
    # The codecs read untrusted bytes, so their process is given none of the service's secrets.
    passed = ("SINCLAIR_CACHE_DIR", "SINCLAIR_PORTABLE")
    env = {
        k: v for k, v in os.environ.items() if k in passed or not k.upper().startswith("SINCLAIR_")
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "sinclair_engine.pool.worker", *map(str, descriptors)],
        pass_fds=descriptors,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        env={"GLIBC_TUNABLES": ":".join(f"glibc.malloc.{m}" for m in _MALLOC)} | env | _ONE_THREAD,
    )
