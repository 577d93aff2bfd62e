"""Jobs that are given up or overdue, in a real engine process."""

import asyncio
import errno
import io
import json
from time import monotonic

import pytest

from sinclair_engine.dicom.header import read_header
from sinclair_engine.dicom.json_writer import json_pieces
from sinclair_engine.errors import RenderTimeoutError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.metadata.jobs import ItemRunJob
from sinclair_engine.options import Options
from sinclair_engine.pool import worker_handle
from sinclair_engine.pool.budget import MemoryPlan
from sinclair_engine.pool.pool import Pool
from sinclair_engine.runtime.faults import Faults
from tests.support.many_frames import many_frames

RUN = json_pieces(read_header(io.BytesIO(many_frames(200))), "")[0]._replace(before="[", after="]")
ENDLESS = 20_000  # blocks, which are minutes of work


def job_of(blocks):
    return ItemRunJob(RUN._replace(blocks=RUN.blocks[:1] * blocks))


@pytest.fixture(scope="module")
def engine():
    """Its process starts at the second attempt, as the first finds no descriptor."""
    spawn = worker_handle._spawn

    def fail_once(_):
        worker_handle._spawn = spawn
        raise OSError(errno.EMFILE, "Too many open files")

    worker_handle._spawn = fail_once
    plan = MemoryPlan.of(64 << 30, False, 1, (0, True), (1 << 20, True))
    with asyncio.Runner() as runner:
        pool = Pool(1, Options(), plan, Faults(), queue_limit=9, timeout=60)
        runner.run(pool.__aenter__())
        runner.run(pool.warm.wait())
        yield runner, pool
        runner.run(pool.__aexit__())


async def running(pool, job):
    ticket = pool.submit(job, Urgency.NOW)
    while not (ticket.cost and ticket.started):  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    return ticket


@pytest.mark.parametrize("overdue", [False, True])
def test_the_job_stops_and_its_process_serves_the_next(engine, overdue):
    runner, pool = engine

    async def scenario():
        ticket = await running(pool, job_of(ENDLESS))
        await pool.run(job_of(1))  # a small job passes it
        if overdue:
            ticket.deadline = monotonic()
            with pytest.raises(RenderTimeoutError):
                await ticket.future
        else:
            pool.scheduler.drop(ticket)
        return await pool.run(job_of(5))

    assert len(json.loads(runner.run(scenario()))) == 5 * RUN.blocks[0].n_items
    assert (pool.restarts, pool.budget.in_jobs) == (1, 0)


def test_large_replies_arrive_whole_and_in_turn(engine):
    runner, pool = engine

    async def scenario():
        return await asyncio.gather(*(pool.run(job_of(blocks)) for blocks in (20, 20, 5, 1)))

    *replies, one = runner.run(scenario())
    assert len(replies[0]) > 2 << 20
    assert replies == [b"[%b]" % b",".join([one[1:-1]] * blocks) for blocks in (20, 20, 5)]
