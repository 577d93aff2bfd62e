"""Runs a planned cut. Everything is checked here, and nothing in the loops."""

import numpy as np

from sinclair_engine.arrays import Singles
from sinclair_engine.resample.loops.ringing import ALLOWANCE
from sinclair_engine.runtime.cancellation import stop_if_cancelled
from sinclair_engine.runtime.threads import side_by_side
from sinclair_engine.volume.camera import Cut
from sinclair_engine.volume.loops import taps
from sinclair_engine.volume.loops.aligned import PLANES, Sheets, aligned_loop
from sinclair_engine.volume.loops.layout import DEPTH
from sinclair_engine.volume.loops.oblique import Lattice, oblique_loop
from sinclair_engine.volume.plane import Plane
from sinclair_engine.volume.projecting import project
from sinclair_engine.volume.shear_warp import ShearWarp
from sinclair_engine.volume.spans import depth_spans
from sinclair_engine.volume.stack import Stack
from sinclair_engine.volume.voxels import Volume, Voxels16, shape_of

_JOINS = {"maximum_ip": taps.MAXIMUM, "minimum_ip": taps.MINIMUM, "average_ip": taps.SUM}
_OBLIQUE_STEP, _ALIGNED_STEP = 1 << 19, 1 << 23  # the samples that take about 15 ms


def cut_plane(
    volume: Volume, voxels: Voxels16, plane: Plane, cut: Cut, kernel: str, limited: bool
) -> Singles:
    """Modality values, and NaN where there are none. The taps are cubic but for two kernels."""
    stack, curved = volume.stack, kernel not in ("nearest", "linear")
    _, rows, columns = shape_of(stack)
    assert voxels.size == len(volume.rescales) * rows * columns
    flat = taps.Voxels(voxels.ravel(), volume.rescales.ravel(), columns, rows * columns)
    outer, allowance = 0.5 if curved else 0.0, ALLOWANCE if limited else np.inf
    cubic = taps.Cubic(np.float32(outer), kernel == "nearest", np.float32(allowance))
    sampler = flat, depth_spans(volume, curved), cubic
    mode = _JOINS[cut.method] if cut.method and len(plane.distances) > 1 else taps.MAXIMUM
    method = _aligned if plane.aligned else _sheared if plane.sheared else _oblique
    return np.ascontiguousarray(method(stack, sampler, plane, mode))


def _blank(shape: tuple[int, int], mode: int) -> tuple[Singles, Singles]:
    """The values, and how many planes have added to each. Only a sum counts them."""
    if mode == taps.SUM:
        return np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    return np.full(shape, np.nan, np.float32), np.empty((shape[0], 0), np.float32)


def _finished(out: Singles, counts: Singles) -> Singles:
    with np.errstate(invalid="ignore"):
        return np.divide(out, counts, out=out) if counts.size else out


def _bands(rows: int, count: int) -> list[slice]:
    """The rows in about so many parts, and at least one."""
    height = -(-rows // max(count, 1))
    return [slice(top, top + height) for top in range(0, rows, height)]


def _oblique(stack: Stack, sampler: taps.Sampler, plane: Plane, mode: int) -> Singles:
    out, counts = _blank(plane.shape, mode)

    def run(rows: slice) -> None:
        stop_if_cancelled()
        lattice = Lattice(plane.vectors, plane.distances, *stack.size, rows.start)
        oblique_loop()(*sampler, lattice, mode, out[rows], counts[rows])

    side_by_side(run, _bands(len(out), out.size * len(plane.distances) // _OBLIQUE_STEP))
    return _finished(out, counts)


def _sheared(stack: Stack, sampler: taps.Sampler, plane: Plane, mode: int) -> Singles:
    """An extreme often lies on a face of the slab, which the sheets would only come near."""
    plan = ShearWarp.of(stack, plane, average=mode == taps.SUM)
    out = project(stack, sampler, plan, mode, plane.shape)
    if mode == taps.SUM:
        return out
    faces = _oblique(stack, sampler, plane._replace(distances=np.array(plane.faces)), mode)
    return (np.fmax if mode == taps.MAXIMUM else np.fmin)(out, faces, out=out)


def _aligned(stack: Stack, sampler: taps.Sampler, plane: Plane, mode: int) -> Singles:
    """The loop's rows run along the later voxel axis, and its columns ascend."""
    origin, *paces = plane.vectors.tolist()
    (across, down, sight), sizes = plane.axes, plane.shape[::-1]
    turned = across > down
    inner, outer = (1, 0) if turned else (0, 1)
    along, between = sorted((across, down))
    pace, count = paces[inner][along], sizes[inner]
    left = round(origin[along] + min(0, pace * (count - 1)))
    rows = origin[between] + paces[outer][between] * np.arange(sizes[outer])
    planes = origin[sight] + paces[2][sight] * plane.distances
    if sight == DEPTH:
        rows = np.rint(rows).clip(0, stack.size[1] - 1)
    else:
        planes = planes.clip(-0.5, stack.size[sight] - 0.5)
    assert 0 <= left <= stack.size[along] - count
    out, counts = _blank((len(rows), count), mode)
    for band in _bands(len(rows), out.size * min(len(planes), PLANES) // _ALIGNED_STEP):
        for first in range(0, len(planes), PLANES):
            stop_if_cancelled()
            sheets = Sheets(sight, planes[first : first + PLANES], rows[band], left)
            aligned_loop()(*sampler, sheets, mode, out[band], counts[band])
    out = _finished(out, counts)[:, :: 1 if pace > 0 else -1]
    return out.T if turned else out
