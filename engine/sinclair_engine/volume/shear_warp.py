"""Plans the projection of a thick slab that does not lie along the volume's axes.

Rays are half a voxel apart, and an extreme is sought every half voxel along them. So a thin vessel
keeps its brightness at every angle, although the rays are interpolated again for the picture. They
are laid from the volume's first voxel, and so are the same for each part of one view.
"""

import math
from typing import NamedTuple

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.volume.loops.layout import COLUMNS, DEPTH, ROWS, Rays
from sinclair_engine.volume.plane import Plane, check_amount
from sinclair_engine.volume.stack import Stack

AXES = {COLUMNS: (ROWS, DEPTH), ROWS: (COLUMNS, DEPTH), DEPTH: (COLUMNS, ROWS)}
"""For the axis across the sheets: the one along a line, and the one across the lines."""

BAND_ROWS = 256
"""So many rows of rays are held at once."""

SHEETS_AT_ONCE = 32
"""Their lines stay in the processor's cache."""

_STEPS_IN_AN_AVERAGE, _ROUNDED, _SLIVER, _LEVEL = 12, 0.25, 1e-6, 1e-9
_TAPS_REACH = 3


class ShearWarp(NamedTuple):
    rays: Rays
    sheets: Doubles  # their coordinates, ascending
    widths: Doubles  # how much of that axis each stands for in an average
    to_rays: Doubles  # takes [1, x, y] of the plane's samples to a ray and a row
    pairs: range  # of the rays in a row that the plane needs
    rows: range

    @staticmethod
    def of(stack: Stack, plane: Plane, average: bool) -> "ShearWarp":
        origin, away, (near, far) = plane.vectors[0], plane.vectors[3], plane.faces
        # Where the spacing is uneven, the thinner slices set the pace.
        units = 1, 1, min(stack.pitch, max(np.diff(stack.depths).min(), min(stack.spacing)))
        sight = int(np.argmax(np.abs(away) / units))
        in_sheet = along, across = list(AXES[sight])
        shears, along_ray = away[in_sheet] / away[sight], 1 / abs(away[sight])
        step = units[sight] / 2
        if average:
            step = min(units[sight], (far - near) / _STEPS_IN_AN_AVERAGE / along_ray)
        sheets, widths = _sheets(stack, sight, step, average)

        # Where the plane's rays, and that of the first voxel, cross the sheet at zero
        points = np.vstack([plane.vectors[:3], [0, 0, stack.depths[0]]])
        crossings = points[:, in_sheet] - np.outer(points[:, sight], shears)
        starts, to_screen = crossings[3], np.linalg.inv(plane.vectors[1:])
        pitches = np.array([0.5, units[across] / 2])
        if (paces := np.abs(crossings[1:3, 1])).min() < _LEVEL:  # as in a swivel about the table
            starts[1], pitches[1] = crossings[0, 1], paces.max()
        elif across == DEPTH:  # thick slices get a row for each sample, as their edges are seen
            pitches[1] = 1 / max(1 / pitches[1], math.hypot(*to_screen[DEPTH, :2]))
        to_rays = np.ascontiguousarray((crossings[:3] - np.outer([1, 0, 0], starts)) / pitches)

        per_voxel, per_line, per_sheet = to_screen[[along, across, sight], 2]
        rays = Rays(
            sight,
            stack.size[along],
            origin=starts[0],
            shear=shears[0],
            row_origin=starts[1],
            row_shear=shears[1],
            row_pitch=pitches[1],
            first_line=stack.bounds[across, 0],
            last_line=stack.bounds[across, 1],
            distance=-origin @ to_screen[:, 2] - (near + far) / 2,
            per_voxel=per_voxel,
            per_line=per_line,
            per_sheet=per_sheet,
            along_ray=along_ray,
            half=(far - near) / 2,
            reach=(far - near + widths.max() * along_ray) / 2,
        )
        corners = stack.bounds[in_sheet].T - starts - stack.bounds[sight, :, None, None] * shears
        needed = _needed(plane, to_rays, corners.reshape(-1, 2) / pitches)
        return ShearWarp(rays, sheets, widths, to_rays, *needed)


def _needed(plane: Plane, to_rays: Doubles, of_volume: Doubles) -> tuple[range, range]:
    """The pairs and rows that lie among both the plane's corners and the volume's."""
    height, width = plane.shape
    of_plane = np.array([(1, x, y) for x in (0, width - 1) for y in (0, height - 1)]) @ to_rays
    low = np.floor(np.maximum(of_plane.min(axis=0), of_volume.min(axis=0) - 1)) - _TAPS_REACH
    high = np.ceil(np.minimum(of_plane.max(axis=0), of_volume.max(axis=0) + 1)) + _TAPS_REACH
    return range(int(low[0]) // 2, int(high[0]) // 2 + 2), range(int(low[1]), int(high[1]) + 1)


def _sheets(stack: Stack, axis: int, step: float, average: bool) -> tuple[Doubles, Doubles]:
    """About `step` apart. An extreme is sought on the voxels too, and on the volume's faces."""
    first, last = stack.bounds[axis]
    runs = stack.runs if axis == DEPTH else [np.r_[first, : stack.size[axis], last]]
    starts = np.concatenate([run[:-1] for run in runs])
    lengths = np.concatenate([np.diff(run) for run in runs])
    check_amount(lengths.sum() / step)
    counts = np.ceil(lengths / step - _ROUNDED).clip(1).astype(int)
    widths = np.repeat(lengths / counts, counts)
    numbers = np.arange(len(widths)) - np.repeat(np.cumsum(counts) - counts, counts)
    sheets = np.repeat(starts, counts) + (numbers + (0.5 if average else 0)) * widths
    if average:
        return sheets, widths
    sheets = np.sort(np.r_[sheets, [run[-1] - _SLIVER for run in runs]])
    return sheets, np.zeros_like(sheets)
