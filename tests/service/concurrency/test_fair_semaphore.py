import asyncio

from sinclair_engine.runtime.readers import READER
from sinclair_service.concurrency.fair_semaphore import FairSemaphore


def order_of(semaphore, names, cancelled=()):
    """Each name's first letter is its reader. They leave in the order in which they entered."""
    entered, leave = [], {name: asyncio.Event() for name in names}

    async def use(name):
        READER.set(name[0])
        async with semaphore.held():
            entered.append(name)
            await leave[name].wait()

    async def scenario():
        tasks = {name: asyncio.create_task(use(name)) for name in names}
        await asyncio.sleep(0)
        at_first = list(entered)
        for name in cancelled:
            tasks[name].cancel()
        for name in entered:
            leave[name].set()
            await asyncio.wait([tasks[name]])
        return at_first, entered

    return asyncio.run(scenario())


def test_a_newcomer_does_not_wait_behind_another_readers_queue():
    names = ["a1", "a2", "a3", "a4", "a5", "b1", "c1"]
    assert order_of(FairSemaphore(2), names)[1] == ["a1", "a2", "b1", "a3", "c1", "a4", "a5"]


def test_those_who_leave_lose_no_place():
    names = ["a1", "a2", "a3", "a4"]
    assert order_of(FairSemaphore(1), names, cancelled=["a1", "a2"])[1] == ["a1", "a3", "a4"]


def test_a_limit_for_each_reader():
    assert order_of(FairSemaphore(2, per_reader=1), ["a1", "a2", "b1"])[0] == ["a1", "b1"]
