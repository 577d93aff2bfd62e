"""Plans a cut: where its samples lie in the volume, and where they go in the picture.

The plane is cut at about the voxels' pitch, and then zoomed as a frame is. Along one of a slice's
axes the samples are the voxels themselves, so a plane on a stored slice gives that slice.
"""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.request import View
from sinclair_engine.resample.geometry import cropped, exact, lay_out
from sinclair_engine.resample.grid_layout import Grid
from sinclair_engine.resample.tap_plan import Axis
from sinclair_engine.volume.camera import Camera, Cut
from sinclair_engine.volume.stack import Stack

_EDGES = np.array(
    [pair for pair in combinations(range(8), 2) if (pair[0] ^ pair[1]).bit_count() == 1]
).T
_ALONG, _DECIMALS, _SLIVER = 1e-4, 4, 1e-3
_MAX_FINER = 4  # how much closer than the pixels the samples may lie, for slices that are closer
_MAX_PLANES = 500_000  # only slices that claim to be far apart give more
_THIN = 12  # up to so many planes take no longer than a shear-warp


class Plane(NamedTuple):
    """Sample (x, y) at the distance p is at origin + x * right + y * down + p * away."""

    layout: Grid
    vectors: Doubles  # those four in rows, in voxel coordinates
    shape: tuple[int, int]  # rows and columns of samples
    distances: Doubles
    axes: tuple[int, ...]  # the voxel axis that each of the last three runs along; or -1
    faces: tuple[float, float]  # the distances between which the slab holds any of the volume

    @property
    def aligned(self) -> bool:
        return min(self.axes) >= 0

    @property
    def sheared(self) -> bool:
        """Whether it is projected by shear-warp, and not plane by plane."""
        return not self.aligned and len(self.distances) > _THIN


def plan(stack: Stack, cut: Cut, view: View, support: int) -> Plane:
    """`support` is that of the kernel that will zoom it."""
    camera, pixel = Camera.of(cut, stack), min(stack.spacing)
    corners = (stack.corners - camera.look_at) @ camera.axes.T
    whole, corner = _layout(corners / pixel, view, turning=cut.swivel is not None)
    paces = camera.axes @ stack.matrix.T
    axes = tuple(_axis_along(stack, pace) for pace in paces.tolist())
    for n, axis in enumerate(axes):
        if axis >= 0:
            paces[n] *= np.eye(3)[axis]
    start = stack.coordinates(camera.look_at)
    nearest = stack.depths[np.abs(stack.depths - start[2]).argmin()]
    anchor = camera.axes @ (stack.point(np.array([0, 0, nearest])) - camera.look_at)
    low, high = _bounds(corners, cut.slab / 2)

    sides, firsts, counts, pitches = [], [], [], []
    for n, shown in enumerate((whole.across, whole.down)):
        ratio = Fraction(_pitch(stack, paces[n], axes[n]) / pixel).limit_denominator(10_000)
        at, begin, end = (point[n] / pixel - corner[n] for point in (anchor, low, high))
        first, count, side = _sampled(shown, at, ratio, begin, end, support)
        sides.append(side)
        counts.append(count)
        pitches.append(float(ratio) * pixel)
        firsts.append(anchor[n] + first * pitches[n])
    vectors = np.array([start + firsts @ paces[:2], *(paces * np.array([*pitches, 1])[:, None])])
    distances = _distances(stack, cut, low[2], high[2], anchor[2], nearest, paces[2], axes[2])
    layout, shape = cropped(whole, sides, counts), (counts[1], counts[0])
    return Plane(layout, vectors, shape, distances, axes, (low[2], high[2]))


def check_amount(amount: float, limit: float = _MAX_PLANES) -> None:
    if amount > limit:
        raise InvalidRequestError(
            "this cut has too many samples; ask for a part, or a thinner slab"
        )


def _layout(corners: Doubles, view: View, turning: bool) -> tuple[Grid, list[float]]:
    """That of a frame which holds the volume's shadow, and its corner from the look-at point."""
    low, high = corners[:, :2].min(axis=0), corners[:, :2].max(axis=0)
    if turning:  # all the frames of a turning view have one size
        high[0] = np.hypot(corners[:, 0], corners[:, 2]).max()
        low[0] = -high[0]
    columns, rows = (max(1, math.ceil(side - _SLIVER)) for side in (high - low).tolist())
    corner = ((low + high - [columns, rows]) / 2).tolist()
    if view.zoom and view.viewport:
        view = replace(view, center=(round(-corner[0], _DECIMALS), round(-corner[1], _DECIMALS)))
    layout = None if view.rotate % 90 else lay_out(view, columns, rows, Fraction(1))
    if not isinstance(layout, Grid):
        raise InvalidRequestError("a plane is rotated by quarter turns only; use viewpointup")
    return layout, corner


def _axis_along(stack: Stack, pace: list[float]) -> int:
    sizes = [abs(part) * unit for part, unit in zip(pace, (*stack.spacing, 1), strict=True)]
    return sizes.index(max(sizes)) if sorted(sizes)[1] < _ALONG else -1


def _pitch(stack: Stack, pace: Doubles, axis: int) -> float:
    """In millimetres. No more than a pixel across slices, where a frame's kernel would ripple."""
    if axis in (0, 1):
        return float(1 / abs(pace[axis]))
    pixel = min(stack.spacing)
    return max(min(pixel, stack.pitch / max(abs(pace[2]), _ALONG)), pixel / _MAX_FINER)


def _bounds(corners: Doubles, half: float) -> tuple[list[float], list[float]]:
    """The box around the part of the volume that is in the slab. If there is none, it is empty."""
    one, other = corners[_EDGES[0]], corners[_EDGES[1]]
    points = [corners[np.abs(corners[:, 2]) <= half]]
    with np.errstate(all="ignore"):
        for face in {-half, half}:
            t = (face - one[:, 2]) / (other[:, 2] - one[:, 2])
            points.append((one + t[:, None] * (other - one))[(t >= 0) & (t <= 1)])
    if not len(found := np.concatenate(points)):
        return [1.0] * 3, [-1e9] * 3
    return found.min(axis=0).tolist(), found.max(axis=0).tolist()


def _sampled(
    shown: Axis, anchor: float, pitch: Fraction, begin: float, end: float, support: int
) -> tuple[int, int, Axis]:
    """The first sample that is needed, how many are, and the view in sample coordinates."""
    ratio, start = float(pitch), float(shown.start)
    reach = (support + 1) * max(float(shown.step), ratio)
    begin = max(begin, start - reach)
    end = min(end, start + shown.count * float(shown.step) + reach)
    first = math.ceil((begin - anchor) / ratio + _SLIVER)
    last = math.floor((end - anchor) / ratio - _SLIVER)
    edge = exact(round(anchor - ratio / 2, _DECIMALS)) + first * pitch
    side = Axis((shown.start - edge) / pitch, shown.step / pitch, shown.count)
    return first, max(last + 1 - first, 0), side


def _distances(
    stack: Stack,
    cut: Cut,
    near: float,
    far: float,
    anchor: float,
    nearest: float,
    pace: Doubles,
    axis: int,
) -> Doubles:
    """Of a slab's planes from the look-at point. An extreme is sought on the voxels themselves.

    The slice at the depth `nearest` has its first voxel at the distance `anchor`.
    """
    if far < near or not cut.slab:
        return np.zeros(1 if near <= far else 0)
    pitch = _pitch(stack, pace, axis)
    if axis == 2:
        pitch = max(stack.pitch / 2, min(stack.spacing) / _MAX_FINER)
    count = max(math.ceil((far - near) / pitch - _SLIVER), 2)
    check_amount(count)
    if cut.method == "average_ip":
        return np.asarray(near + (np.arange(count) + 0.5) * (far - near) / count)
    if axis < 0:
        return np.linspace(near, far, count + 1)
    if axis == 2:
        planes = np.sort(anchor + (stack.depths - nearest) / pace[2])
    else:
        planes = np.arange(near + (anchor - near) % pitch, far, pitch)
    inner = planes[(planes > near + _SLIVER) & (planes < far - _SLIVER)]
    return np.array([near, *inner, far])
