"""A picture does not depend on whether a second core helped."""

import numpy as np
import pytest

from sinclair_engine import render, render_volume
from tests.support.files import image
from tests.support.threads import on_two_threads
from tests.support.volumes import slices


@pytest.mark.parametrize("kernel", ["nearest", "h2", "w3"])
@pytest.mark.parametrize(
    ("shape", "kind", "zoom"),
    [
        ((301, 333), "i2", 2.7),
        ((1200, 1100), "u2", 0.7),
        ((201, 230, 3), "u1", 2),
        ((99, 99), "f4", 9),
    ],
)
def test_a_frame_is_the_same(shape, kind, zoom, kernel):
    dataset = image(np.random.default_rng(0).integers(0, 256, shape).astype(kind))
    alone = render(dataset, zoom=zoom, kernel=kernel)
    assert alone.size >= 1 << 19
    assert np.array_equal(on_two_threads(render, dataset, zoom=zoom, kernel=kernel), alone)


def test_an_oblique_slab_is_the_same():
    files = list(slices(depths=np.arange(-24, 25, 0.25)))
    cut = {"position": (5, 7, 5), "look_at": (0, 0, 0), "slab": np.inf}
    assert np.array_equal(on_two_threads(render_volume, files, **cut), render_volume(files, **cut))
