"""A proxy on loopback that delays what it passes, and may limit its rate, as a network does."""

import asyncio
import multiprocessing
import socket
from contextlib import contextmanager, suppress


@contextmanager
def distant(port, round_trip, megabits=None):
    """Gives the proxy's port. The rate is that of the replies, over all connections together."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        arguments = listener, port, round_trip / 2, megabits
        process = multiprocessing.get_context("spawn").Process(target=_run, args=arguments)
        process.start()
        try:
            yield listener.getsockname()[1]
        finally:
            process.kill()
            process.join()


def _run(*arguments):
    asyncio.run(_serve(*arguments))


async def _serve(listener, port, delay, megabits):
    loop, link = asyncio.get_running_loop(), asyncio.Lock()
    free_at = 0.0

    async def cross(nbytes):
        """Waits for this piece's turn on the link. Gives the time when it has been sent."""
        nonlocal free_at
        async with link:
            await asyncio.sleep(free_at - loop.time() - 0.002)
            free_at = max(free_at, loop.time()) + nbytes * 8 / (megabits * 1e6)
            return free_at

    async def relay(reader, writer, limited):
        on_the_way = asyncio.Queue()

        async def deliver():
            while piece := await on_the_way.get():
                await asyncio.sleep(piece[0] + delay - loop.time())
                writer.write(piece[1])

        delivery = asyncio.create_task(deliver())
        with suppress(ConnectionError):
            while not writer.is_closing() and (
                data := await reader.read(1 << (14 if limited else 20))
            ):
                on_the_way.put_nowait((await cross(len(data)) if limited else loop.time(), data))
        on_the_way.put_nowait(None)
        await delivery
        writer.close()

    async def connect(near_reader, near_writer):
        await asyncio.sleep(2 * delay)  # the handshake
        near_writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port, limit=1 << 20)
        await asyncio.gather(
            relay(near_reader, far_writer, False), relay(far_reader, near_writer, bool(megabits))
        )

    await (await asyncio.start_server(connect, sock=listener)).serve_forever()
