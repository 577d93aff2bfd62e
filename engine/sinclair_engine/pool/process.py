"""The parent's end of one engine process."""

import asyncio
import os
import pickle
import socket
import subprocess
import sys
from collections.abc import Callable

from sinclair_engine.pool.wire import LENGTH, Reply, pack

# Parallelism is across requests, so a worker's libraries get one thread each.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}


class EngineProcess(asyncio.Protocol):
    def __init__(self, on_reply: Callable[[Reply], None]) -> None:
        self._on_reply = on_reply
        self._received = bytearray()
        self._gone = asyncio.Event()

    async def run(self, greeting: object) -> None:
        """Starts the process, and returns when it has ended. Cancelling this kills it."""
        ours, theirs = socket.socketpair()
        with ours:
            with theirs:
                theirs.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 20)
                self._process = _spawn(theirs.fileno())
            try:
                loop = asyncio.get_running_loop()
                self._transport, _ = await loop.create_unix_connection(lambda: self, sock=ours)
                try:
                    self.send(greeting)
                    await self._gone.wait()
                finally:
                    self._transport.abort()
            finally:
                self.kill()
                await asyncio.to_thread(self._process.wait)

    def send(self, message: object) -> None:
        self._transport.write(pack(message))

    def kill(self) -> None:
        self._process.kill()
        self._gone.set()

    @property
    def alive(self) -> bool:
        return not self._gone.is_set()

    def data_received(self, data: bytes) -> None:
        received = self._received
        received += data
        if len(received) >= LENGTH.size + int.from_bytes(received[: LENGTH.size], "little"):
            self._received = bytearray()
            if self.alive:
                self._on_reply(pickle.loads(memoryview(received)[LENGTH.size :]))

    def connection_lost(self, exc: Exception | None) -> None:
        self._gone.set()


def _spawn(descriptor: int) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "sinclair_engine.pool.worker", str(descriptor)],
        pass_fds=[descriptor],
        stdin=subprocess.DEVNULL,
        env=os.environ | _ONE_THREAD,
    )
