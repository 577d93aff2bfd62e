"""Threads are shared among readers, and a call that nobody waits for ends."""

import asyncio
import threading
import time

import pytest

from sinclair_engine.errors import BusyError
from sinclair_engine.runtime.cancellation import stop_if_cancelled
from sinclair_engine.runtime.readers import READER
from sinclair_service.concurrency.fair_threads import FairThreads
from sinclair_service.sources.folder import index_threads


def as_reader(reader, run, call):
    async def request():
        READER.set(reader)
        return await run(call)

    return asyncio.create_task(request())


def endless():
    while True:
        stop_if_cancelled()


async def ended(tasks):
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


def test_readers_take_turns_and_one_with_too_many_calls_is_refused():
    async def check():
        threads, order, gate = FairThreads(1, 1, 4, "calls"), [], threading.Event()
        calls = [
            as_reader(reader, threads.run, lambda r=reader: gate.wait() and order.append(r))
            for reader in "aaaaabb"
        ]
        await asyncio.sleep(0)
        gate.set()
        outcomes = await asyncio.gather(*calls, return_exceptions=True)
        assert "".join(order) == "ababaa"
        assert [type(outcome) for outcome in outcomes if outcome] == [BusyError]
        assert await as_reader("a", threads.run, lambda: 1) == 1

    asyncio.run(check())


def test_a_cancelled_call_gives_up_its_thread_or_its_place():
    async def check():
        threads = FairThreads(1, 1, 2, "calls")
        for _ in range(3):
            calls = [as_reader(reader, threads.run, endless) for reader in "aab"]
            await asyncio.sleep(0)
            await ended(calls)
            assert await as_reader("a", threads.run, lambda: 1) == 1

    asyncio.run(asyncio.wait_for(check(), 120))


def test_endless_searches_hold_up_no_short_search_or_listing(monkeypatch):
    monkeypatch.setattr(index_threads, "_QUICK_CPU_SECONDS", 0.005)
    monkeypatch.setattr(index_threads, "_SEARCH_SECONDS", 600)

    async def check():
        threads = index_threads.IndexThreads()
        hogs = [as_reader(reader, threads.search, endless) for reader in "aaaabcdef"]
        for run in (threads.search, threads.listings.run, threads.lookups.run):
            for reader in "az":
                assert await as_reader(reader, run, lambda: 1) == 1
        assert not any(hog.done() for hog in hogs)
        await ended(hogs)

        def long():
            end = time.thread_time() + 0.02
            while time.thread_time() < end:
                stop_if_cancelled()
            return 1

        assert await threads.search(long) == 1
        monkeypatch.setattr(index_threads, "_SEARCH_SECONDS", 0.05)
        with pytest.raises(BusyError, match="narrow it"):
            await threads.search(endless)

    asyncio.run(asyncio.wait_for(check(), 120))
