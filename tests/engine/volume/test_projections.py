"""Thick slabs off the axes, against formulas and against rays that are followed in float64."""

import math
from contextvars import copy_context
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from sinclair_engine import InvalidRequestError
from sinclair_engine.options import Options
from sinclair_engine.request import RenderRequest, View
from sinclair_engine.runtime.cancellation import IS_CANCELLED, JobCancelledError
from sinclair_engine.runtime.threads import THREADS
from sinclair_engine.volume import cutting, projecting
from sinclair_engine.volume.camera import Cut
from sinclair_engine.volume.cut_cost import cutting as cost_of
from sinclair_engine.volume.in_process import build
from sinclair_engine.volume.loops.layout import MARGIN, NO_VALUE
from sinclair_engine.volume.picture import checked_plane
from sinclair_engine.volume.stack import Stack
from tests.support.files import to_bytes
from tests.support.volumes import EVEN, OBLIQUE, TILTED, UNEVEN, field, slices

HEAD = (0, 0, 1)
JOINS = {"maximum_ip": np.nanmax, "minimum_ip": np.nanmin, "average_ip": np.nanmean}
KINDS = {
    "even": {},
    "tilted, uneven, scaled": {"cosines": TILTED, "depths": UNEVEN, "along": HEAD, "scaled": True},
    "oblique and thick": {"cosines": OBLIQUE, "depths": np.arange(-24, 25, 4)},
    "thin": {"depths": np.arange(-24, 25, 0.6)},
}
pytestmark = pytest.mark.filterwarnings("ignore:(All-NaN|Mean of empty)")


def built(**options):
    return build(list(map(to_bytes, slices(**options))), Options())[:2]


@pytest.fixture(scope="module", params=KINDS)
def smooth(request):
    return built(**KINDS[request.param])


@pytest.fixture(scope="module")
def even():
    return built()


def holding(volume, values):
    """The same geometry with other voxels."""
    return volume, np.pad(values.astype("i2"), [(0, 0), *[(MARGIN, MARGIN)] * 2], "symmetric")


def planned(stack, away, up=HEAD, slab=math.inf, method="maximum_ip", at=(0, 0, 0), view=None):
    cut = Cut(None, (*np.subtract(at, away),), (*at,), (*up,), 0, slab, method)
    return checked_plane(stack, cut, RenderRequest(view or View()), Options()), cut


def projected(held, *camera, kernel="keys", **options):
    """The values, and the voxel coordinates of each on the plane through the look-at point."""
    plane, cut = planned(held[0].stack, *camera, **options)
    y, x = np.indices(plane.shape)[..., None]
    places = plane.vectors[0] + x * plane.vectors[1] + y * plane.vectors[2]
    return cutting.cut_plane(*held, plane, cut, kernel, True), places, plane.vectors[3]


def inside(stack, places, by):
    return ((places >= stack.bounds[:, 0] + by) & (places <= stack.bounds[:, 1] - by)).all(-1)


@pytest.mark.parametrize("method", JOINS)
def test_any_thick_slab_is_the_formulas(smooth, method):
    """Within 4 of a range of 700, which is one grey level of the volume's window."""
    stack, random = smooth[0].stack, np.random.default_rng(len(method) + len(smooth[1]))
    for _ in range(4):
        (away, up), slab = random.normal(size=(2, 3)), random.uniform(14, 26)
        values, places, pace = projected(smooth, away, up, slab, method, random.uniform(-4, 4, 3))
        steps = (np.arange(80) + 0.5) / 80 if method == "average_ip" else np.linspace(0, 1, 81)
        rays = places + (steps - 0.5)[:, None, None, None] * slab * pace
        within = inside(stack, rays, [2, 2, 2 * stack.pitch]).all(0)
        assert within.sum() > 100
        wanted = JOINS[method](field(stack.point(rays[:, within])), axis=0)
        assert np.abs(values[within] - wanted).max() < 4
        assert np.isnan(values[~inside(stack, rays, -1.5).any(0)]).all()
        assert not np.isnan(values[inside(stack, rays, 1).any(0)]).any()


@pytest.mark.parametrize("method", JOINS)
@pytest.mark.parametrize("away", [(0.9, 0.5, 0.3), (0.4, -0.8, 0.5), (-0.3, 0.2, 0.9)])
def test_noise_is_projected_as_rays_in_float64_are(even, away, method):
    noise = np.random.default_rng(0).normal(0, 100, (len(EVEN), 48, 56)).round()
    values, places, pace = projected(
        holding(even[0], noise), away, HEAD, 24, method, kernel="linear"
    )
    rays = places[::2, ::2] + np.linspace(-12, 12, 241)[:, None, None, None] * pace
    within = inside(even[0].stack, rays, 1).all(0)
    x, y, depth = np.moveaxis(rays[:, within], -1, 0)
    along = map_coordinates(noise, [(depth - EVEN[0]) / 1.5, y, x], order=1)
    wanted, got = JOINS[method](along, axis=0) - 1024, values[::2, ::2][within]
    assert abs(np.mean(got - wanted)) < 10  # the noise is 100
    assert np.std(got - wanted) < (4 if method == "average_ip" else 22)


@pytest.mark.parametrize("axis", range(3))
def test_a_vessel_of_one_voxel_stays_bright_and_unbroken_at_every_angle(even, axis):
    """A cubic gives 9/16 midway between two voxels, so any picture's grid may lose that much."""
    voxels, at = np.zeros((len(EVEN), 48, 56)), [16, 20, 30]
    at[axis] = slice(None)
    voxels[tuple(at)] = 1000
    held, peaks = holding(even[0], voxels), []
    for angle in np.radians(np.arange(31, 60, 2)):  # the sheets change their axis in this range
        values = projected(held, (np.sin(angle), np.cos(angle), 0.2))[0] + 1024
        lines = np.nanmax(values, axis=int(axis == 0), initial=0)
        lit = np.flatnonzero(lines > 300)
        peaks.append(lines[lit[0] + 2 : lit[-1] - 1])
    assert np.concatenate(peaks).min() > 500
    assert np.concatenate(peaks).mean() > 800


@pytest.mark.parametrize("method", JOINS)
def test_a_gap_stays_empty_and_padding_is_passed_over(method):
    volume, voxels = built(depths=np.delete(EVEN, np.arange(14, 20)), of=lambda at: 0 * at[..., 0])
    voxels[:, :12], voxels[:, 30:33, 20:40] = NO_VALUE, NO_VALUE
    values, places, _ = projected((volume, voxels), (0.6, 0.8, 0), method=method)
    into_gap = np.minimum(places[:, 0, 2] - EVEN[13], EVEN[20] - places[:, 0, 2]) - 0.75
    middle = values[:, values.shape[1] // 2]
    assert np.isnan(values[into_gap > 0.01]).all()
    assert not np.isnan(middle[into_gap < -0.01]).any()
    assert np.nanmax(np.abs(values)) < 0.01
    assert np.nanmax(np.abs(projected((volume, voxels), (0.3, 0.5, 0.8), method=method)[0])) < 0.01


def test_labels_are_never_mixed(even):
    labels = np.random.default_rng(0).choice([0, 7, 90], (len(EVEN), 48, 56), p=[0.98, 0.01, 0.01])
    values = projected(holding(even[0], labels), (0.5, 0.7, 0.4), kernel="nearest")[0] + 1024
    assert set(values[~np.isnan(values)].tolist()) == {0, 7, 90}


@pytest.mark.parametrize("seed", range(12))
def test_parts_bands_and_threads_give_the_same_values(even, seed, monkeypatch):
    random = np.random.default_rng(seed)
    held = holding(even[0], random.normal(0, 300, (len(EVEN), 48, 56)))
    camera = (*random.normal(size=(2, 3)), [math.inf, 17][seed % 2], [*JOINS][seed % 3])
    whole, places, _ = projected(held, *camera)
    monkeypatch.setattr(projecting, "BAND_ROWS", 7)
    (context := copy_context()).run(THREADS.set, 2)
    part, of_part, _ = context.run(projected, held, *camera, view=View(3, viewport=(40, 30)))
    corner = np.linalg.norm(places - of_part[0, 0], axis=-1).argmin()
    top, left = np.unravel_index(corner, whole.shape)
    assert part.size < whole.size / 4
    np.testing.assert_allclose(part, whole[top:, left:][: len(part), : part.shape[1]], atol=0.01)


@pytest.mark.parametrize(
    ("away", "slab"), [((0, 1, 0), math.inf), ((0.5, 0.7, 0.5), 5), ((0.5, 0.7, 0.5), math.inf)]
)
def test_a_cut_stops_when_nobody_waits(even, away, slab, monkeypatch):
    monkeypatch.setattr(cutting, "_OBLIQUE_STEP", 1000)
    context, asked = copy_context(), count()
    context.run(IS_CANCELLED.set, lambda: next(asked) == 1)
    with pytest.raises(JobCancelledError):
        context.run(projected, even, away, HEAD, slab)
    assert next(asked) == 2


def stack_of(side, count, step):
    none = np.zeros(2)
    depths = np.arange(count) * step
    return Stack(
        np.eye(3), (0.5, 0.5), (side, side), depths, none, none, np.zeros((count, 2)), step
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_uniform_volume_of_any_shape_gives_its_value(even, seed):
    """With bounds checks, this is also the search for a stray tap."""
    random = np.random.default_rng(seed)
    columns, rows, deep = random.choice([1, 2, 3, 5, 17, 40], 3).tolist()
    depths = np.cumsum(random.choice([0.3, 1, 1.1, 9], deep + 1, p=[0.1, 0.4, 0.4, 0.1]))
    stack = replace(
        even[0].stack,
        size=(columns, rows),
        depths=depths,
        spacing=(*random.choice([0.1, 0.4, 1], 2),),
        shear=random.normal(size=2) * (seed % 2),
    )
    volume = replace(even[0], stack=stack, rescales=np.tile(np.float32([2, 1]), (deep + 1, 1)))
    held = holding(volume, np.full((deep + 1, rows, columns), 20))
    for method in JOINS:
        away = random.normal(size=3) * random.permutation([1, 1, random.choice([0, 1e-3, 1])])
        slab, view = (
            random.choice([math.inf, 13]),
            random.choice([View(), View(4, viewport=(9, 9))]),
        )
        plane, cut = planned(stack, away, HEAD, slab, method, stack.middle, view)
        if min(plane.shape):
            values = cutting.cut_plane(*held, plane, cut, "keys", True)
            assert np.abs(values[~np.isnan(values)] - 41).max(initial=0) < 0.01


def test_the_cost_follows_the_voxels_that_are_seen():
    def seconds(**options):
        stack = stack_of(512, 275, 1.0)
        plane, _ = planned(stack, (0.5, 0.7, 0.5), at=stack.middle, **options)
        return cost_of(stack, plane, average=False).seconds

    assert seconds() > 2 * seconds(slab=20) > 8 * seconds(slab=0)
    assert seconds() > 10 * seconds(view=View(8, viewport=(256, 256)))


def test_a_projection_that_would_run_out_of_time_is_refused():
    planned(stack_of(512, 3000, 0.5), (0.5, 0.7, 0.5))
    with pytest.raises(InvalidRequestError, match="too many samples"):
        planned(stack_of(2048, 2000, 0.5), (0.5, 0.7, 0.5))
    with pytest.raises(InvalidRequestError, match="too many samples"):
        planned(stack_of(8, 2, 1e6), (0.1, 0.1, 1), view=View(1, viewport=(9, 9)))
