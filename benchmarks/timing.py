"""Times rivals in turns, so that a noisy machine slows them alike."""

import queue
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from time import perf_counter

_CONNECTIONS = 6  # as many as a browser opens


def seconds(work):
    start = perf_counter()
    work()
    return perf_counter() - start


def in_turns(*rivals, rounds=60, burst=5):
    """Each rival's median time in seconds. The first call of each burst only warms the caches."""
    times = [[] for _ in rivals]
    for _ in range(rounds):
        for rival, samples in zip(rivals, times, strict=True):
            rival()
            samples += [seconds(rival) for _ in range(burst)]
    return [median(samples) for samples in times]


def paced(connect, paths, rate):
    """Each path's delay, when it is asked for on time whether or not the last has come."""
    idle = queue.LifoQueue()
    for _ in range(_CONNECTIONS):
        idle.put(connect())

    def delay(path, due):
        connection = idle.get()
        connection.get(path)
        idle.put(connection)
        return perf_counter() - due

    with ThreadPoolExecutor(_CONNECTIONS) as threads:
        start, asked = perf_counter(), []
        for number, path in enumerate(paths):
            time.sleep(max(0, start + number / rate - perf_counter()))
            asked.append(threads.submit(delay, path, start + number / rate))
        return [future.result() for future in asked]


def at_once(connect, paths):
    """The seconds until all have come, with a connection for each."""
    with ThreadPoolExecutor(len(paths)) as threads:
        pairs = [(connect(), path) for path in paths]
        return seconds(lambda: list(threads.map(lambda pair: pair[0].get(pair[1]), pairs)))


class Connection:
    """A bare keep-alive client. A library's overhead would be most of a cache hit's."""

    def __init__(self, port, root="/dicomweb"):
        self._port, self._root, self._socket = port, root, None
        self._buffer = memoryview(bytearray(4 << 20))

    def get(self, path, accept="image/jpeg"):
        path = self._root + path.removeprefix("/dicomweb")
        request = f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAccept: {accept}\r\n\r\n".encode()
        filled = self._socket and self._ask(request)
        if not filled:  # a server closes a connection that has been idle
            self._socket = socket.create_connection(("127.0.0.1", self._port))
            filled = self._ask(request)
        head = bytes(self._buffer[: min(filled, 2048)]).partition(b"\r\n\r\n")[0]
        assert head.startswith(b"HTTP/1.1 200"), head
        if b"chunked" in head:  # it is given with its framing
            while self._buffer[filled - 7 : filled] != b"\r\n0\r\n\r\n":
                filled += self._socket.recv_into(self._buffer[filled:])
            return self._buffer[len(head) + 4 : filled]
        end = len(head) + 4 + int(re.search(rb"(?i)content-length: (\d+)", head)[1])
        while filled < end:
            filled += self._socket.recv_into(self._buffer[filled:])
        return self._buffer[len(head) + 4 : end]

    def _ask(self, request):
        try:
            self._socket.sendall(request)
            return self._socket.recv_into(self._buffer)
        except ConnectionError:
            return 0
