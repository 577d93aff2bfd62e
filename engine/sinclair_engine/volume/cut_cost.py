"""What a planned cut will take, within twofold. The figures are nanoseconds on one core."""

import numpy as np

from sinclair_engine.jobs.cost import Cost
from sinclair_engine.volume.loops.layout import COLUMNS, DEPTH, ROWS, SPARE
from sinclair_engine.volume.plane import Plane
from sinclair_engine.volume.shear_warp import BAND_ROWS, SHEETS_AT_ONCE, ShearWarp
from sinclair_engine.volume.stack import Stack

_PAINTED, _OBLIQUE, _WARPED, _MIXED = 4, 25, 25, 0.8
_READ = {COLUMNS: 3.5, ROWS: 1.0, DEPTH: 0.7}  # a voxel, by the axis that the camera looks along
_RAY_SAMPLE, _SUMMED_SAMPLE, _RAY, _ROW, _CALL = 0.65, 1.1, 3, 200, 30_000
_PROBES = (np.arange(24) + 0.5) / 24


def cutting(stack: Stack, plane: Plane, average: bool) -> Cost:
    """The plane is held as floats: cut, counted or filled, and turned."""
    samples, planes = plane.shape[0] * plane.shape[1], len(plane.distances)
    nanoseconds, more = float(_PAINTED * samples), Cost()
    if plane.aligned:
        nanoseconds += samples * planes * _aligned_sample(stack, plane)
    elif not plane.sheared:
        nanoseconds += samples * planes * _OBLIQUE
    elif samples:
        nanoseconds += samples * (_WARPED if average else _WARPED + 2 * _OBLIQUE)
        more = _shearing(ShearWarp.of(stack, plane, average), average)
    return more.plus(Cost(nanoseconds / 1e9, 12 * samples))


def _aligned_sample(stack: Stack, plane: Plane) -> float:
    """Where the plane crosses the slices, many of its rows may be mixed from a few of them."""
    sight, slices_a_row = plane.axes[2], np.abs(plane.vectors[1:3, DEPTH]).max() / stack.pitch
    return _MIXED + _READ[sight] * (1 if sight == DEPTH else float(slices_a_row))


def _shearing(plan: ShearWarp, average: bool) -> Cost:
    """It follows a few rows of rays through a few sheets. Two threads may each hold a band."""
    rays, pairs, rows = plan.rays, plan.pairs, plan.rows
    sheets = plan.sheets[(_PROBES * len(plan.sheets)).astype(int), None]
    row_zero = rays.row_origin + rays.row_shear * sheets
    top = np.maximum(rays.first_line, row_zero + rows.start * rays.row_pitch)
    bottom = np.minimum(rays.last_line, row_zero + rows.stop * rays.row_pitch)
    lines = top + (bottom - top) * _PROBES
    distances = rays.distance + rays.per_sheet * sheets + rays.per_line * lines
    with np.errstate(all="ignore"):
        faces = np.array([-rays.reach - distances, rays.reach - distances]) / rays.per_voxel
    left = rays.origin + rays.shear * sheets + pairs.start
    first = np.fmax(np.maximum(left, 0), faces.min(axis=0))
    last = np.fmin(np.minimum(left + len(pairs), rays.length), faces.max(axis=0))
    voxels = (last - first).clip(0)
    each = (voxels > 0) * _ROW + 2 * voxels * (_SUMMED_SAMPLE if average else _RAY_SAMPLE)
    each += voxels * _READ[rays.sight] / 4
    adding = (each * (bottom - top).clip(0) / rays.row_pitch).mean() * len(plan.sheets)
    calls = -(-len(rows) // BAND_ROWS) * -(-len(plan.sheets) // SHEETS_AT_ONCE)
    in_a_row = 2 * (len(pairs) + SPARE)
    nanoseconds = adding + _RAY * in_a_row * len(rows) + _CALL * calls
    band = 8 * in_a_row * min(len(rows), BAND_ROWS) + 4 * 7 * SHEETS_AT_ONCE * rays.length
    return Cost(float(nanoseconds) / 1e9, 2 * band)
