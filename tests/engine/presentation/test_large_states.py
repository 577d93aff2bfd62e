"""States with very many points, against areas from formulas and against short paths."""

import tracemalloc
from contextlib import closing
from contextvars import copy_context
from itertools import count

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sinclair_engine import TooLargeError, render
from sinclair_engine.jobs.context import JobContext
from sinclair_engine.jobs.origin import SourceFile
from sinclair_engine.jobs.worker_cache import WorkerCache
from sinclair_engine.options import Options
from sinclair_engine.presentation import graphics, long_paths
from sinclair_engine.presentation.jobs import PresentedRenderJob
from sinclair_engine.request import RenderRequest, View
from sinclair_engine.runtime.cancellation import IS_CANCELLED, JobCancelledError
from tests.support.files import image, item, save, to_bytes
from tests.support.large_states import large_state, scattered, traced, with_shutter, with_texts
from tests.support.states import graphic

BLACK, WHITE = (image(np.full((120, 160), level, "u1")) for level in (0, 255))


def drawn(*objects, **view):
    return render(BLACK, presentation=to_bytes(large_state(BLACK, *objects)), **view).astype(int)


def ring(count):
    angles = np.linspace(0, 2 * np.pi, count)
    return 50 * np.c_[np.cos(angles), np.sin(angles)] + (80, 60)


@pytest.mark.parametrize(
    ("kind", "filled"), [("POLYLINE", False), ("POLYLINE", True), ("INTERPOLATED", False)]
)
def test_a_ring_of_many_points_is_the_formulas(kind, filled):
    picture = drawn(graphic(kind, ring(40_000), filled=filled), zoom=3)
    y, x = np.indices(picture.shape) + 0.5
    beyond = np.hypot(x - 240, y - 180) - 150
    covered = 0.5 - beyond if filled else 1.25 - abs(beyond)
    assert np.abs(picture - 255 * covered.clip(0, 1)).max() < 20
    assert picture.sum() / 255 == pytest.approx(np.pi * 150 * (150 if filled else 3), rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_a_long_path_is_drawn_as_a_short_one_is(seed, monkeypatch):
    """Partly out of view, in bands and in pieces. Only a bevel differs from a mitre."""
    random = np.random.default_rng(seed)
    points = random.uniform(-30, 190, (6, 2))
    style = [item(LineThickness=random.uniform(1, 3))]
    mark = graphic("INTERPOLATED", points, filled=seed % 3 == 0, LineStyleSequence=style)
    view = {"zoom": 2.5, "viewport": (300, 250)}
    by_agg = drawn(mark, **view)
    monkeypatch.setattr(graphics, "_LONG_GRAPHIC", 0)
    monkeypatch.setattr(long_paths, "_BAND_PIXELS", 9000)
    monkeypatch.setattr(long_paths, "_CROSSED_AT_ONCE", 5000)
    by_loop = drawn(mark, **view)
    assert by_agg.any()
    assert (np.abs(by_loop - by_agg) > 16).sum() < 0.01 * (by_agg > 0).sum()


def test_the_end_of_a_very_long_line_is_drawn_in_little_memory():
    """AGG dropped what came after its four millionth pixel."""
    points = np.vstack([scattered(BLACK, 30_000) * (1, 0.5), (80, 50), (80, 110)])
    softcopy = to_bytes(large_state(BLACK, graphic("INTERPOLATED", points)))
    render(BLACK, presentation=to_bytes(large_state(BLACK, graphic("POLYLINE", ring(40_000)))))
    tracemalloc.start()
    picture = render(BLACK, presentation=softcopy, zoom=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert picture[20:100, 20:300].min() == 255
    assert picture[150:215, 150:170].max(axis=1).min() > 150
    assert peak < 48 << 20


def test_a_traced_shutter_is_drawn_and_a_scattered_one_refused():
    points = np.rint(traced(WHITE, 30_000))
    corners = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    many, few = (render(WHITE, presentation=with_shutter(WHITE, p)) for p in (points, corners))
    assert_array_equal(many, few)
    assert (many[60, 80], many[115, 5]) == (255, 0)
    with pytest.raises(TooLargeError, match=r"shutter would take .* past the limit of 0\.5 s"):
        render(WHITE, presentation=to_bytes(with_shutter(WHITE, scattered(WHITE, 70_000))))


def test_what_would_run_out_of_time_is_refused():
    corners = np.tile([(0, 0), (160, 120)], (50_000, 1))
    with pytest.raises(TooLargeError, match="past the limit of 15 s; ask for a smaller picture"):
        drawn(graphic("POLYLINE", corners), zoom=50)


@pytest.mark.parametrize(
    ("make", "checks"),
    [
        (lambda: large_state(BLACK, graphic("POLYLINE", scattered(BLACK, 40_000))), 9),
        (lambda: with_texts(BLACK, 50, "12.5 mm " * 20), 70),
    ],
    ids=["points", "texts"],
)
def test_it_is_heavy_and_stops_when_nobody_waits(make, checks, tmp_path):
    for name, dataset in ("image", BLACK), ("state", make()):
        save(dataset, tmp_path / name)
    frame, state = (SourceFile.of(tmp_path / name) for name in ("image", "state"))
    job, asked = PresentedRenderJob(frame, 1, RenderRequest(View(4)), state=state), count()
    with closing(JobContext(WorkerCache(Options(), 1 << 26))) as context:
        assert job.cost(context).heavy
        (leaving := copy_context()).run(IS_CANCELLED.set, lambda: next(asked) > checks)
        with pytest.raises(JobCancelledError):
            leaving.run(job.run, context)
