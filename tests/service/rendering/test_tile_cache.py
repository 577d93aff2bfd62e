"""The tile cache over a real pool of one worker."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest

from sinclair_engine.errors import NotFoundError
from sinclair_engine.jobs.job import Urgency
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.options import Options
from sinclair_engine.picture.jobs import RenderJob
from sinclair_engine.pool.budget import MemoryPlan
from sinclair_engine.pool.pool import Pool
from sinclair_engine.request import RenderRequest
from sinclair_engine.runtime.faults import Faults
from sinclair_service.rendering.tile_cache import TileCache
from tests.support.files import image, save

NOISE = np.random.default_rng(0).integers(0, 256, (170, 170), "u1")  # 29,000 bytes as PNG


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    file = SourceFile.of(save(image(NOISE), tmp_path_factory.mktemp("tiles") / "a"))
    plan = MemoryPlan.of(2 << 30, False, 1, (0, True), (1 << 20, True))
    with asyncio.Runner() as runner:
        pool = Pool(1, Options(), plan, Faults(), queue_limit=9, timeout=60)
        runner.run(pool.__aenter__())
        runner.run(pool.warm.wait())
        yield runner, pool, RenderJob(file, 1, RenderRequest(media_type="image/png"))
        runner.run(pool.__aexit__())


def test_it_drops_the_least_recently_used(engine):
    runner, pool, job = engine
    cache = TileCache(100_000, pool)
    for key in "abc":
        runner.run(cache.fill(key, job, None, Urgency.NOW))
    cache.get("a")
    runner.run(cache.fill("d", job, None, Urgency.NOW))
    assert [key for key in "abcd" if cache.get(key)] == ["a", "c", "d"]
    assert cache.nbytes <= 100_000


@pytest.mark.parametrize(("leaving", "renders"), [(0, 1), (4, 1), (5, 0)])
def test_equal_requests_share_a_render_while_one_still_waits(engine, leaving, renders):
    runner, pool, job = engine

    async def scenario():
        cache, before = TileCache(0, pool), pool.scheduler.lookups.total()
        *_, ahead_of_them = (pool.submit(job, Urgency.NOW) for _ in range(3))
        urgencies = [Urgency.PREFETCH, *[Urgency.NOW] * 4]
        tasks = [asyncio.create_task(cache.fill("a", job, None, urgency)) for urgency in urgencies]
        await asyncio.sleep(0)
        for task in tasks[:leaving]:
            task.cancel()
        expected = await ahead_of_them.future
        assert all(reply.body == expected.body for reply in await asyncio.gather(*tasks[leaving:]))
        await pool.run(job)
        assert pool.scheduler.lookups.total() - before == 4 + renders

    runner.run(scenario())


def test_an_error_is_not_kept(engine):
    runner, pool, job = engine
    cache = TileCache(100_000, pool)
    with pytest.raises(NotFoundError):
        runner.run(cache.fill("a", replace(job, frame=2), None, Urgency.NOW))
    assert runner.run(cache.fill("a", job, None, Urgency.NOW))
