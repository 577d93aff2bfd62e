"""Where a volume's voxels lie in the patient.

A voxel's coordinates are its column, its row, and its depth: the millimetres along the slices'
normal. Depths need not be even, and with gantry tilt the columns and rows drift with depth.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from sinclair_engine.arrays import Doubles, Mask
from sinclair_engine.errors import TooLargeError
from sinclair_engine.volume.slice_geometry import SliceGeometry

_NEGLIGIBLE_PIXELS = 0.1  # positions are often rounded to a twentieth of a millimetre
_FAR_WIDER, _ONE_MISSING, _NEIGHBOURS = 3.0, 1.9, 3


@dataclass(frozen=True, eq=False)
class Stack:
    axes: Doubles  # unit vectors: along a row, down a column, and the normal
    spacing: tuple[float, float]
    size: tuple[int, int]
    depths: Doubles
    origin: Doubles  # the first voxel of a slice lies at origin + shear * depth, in pixels
    shear: Doubles
    shifts: Doubles  # how far each slice lies from there; it is moved when it is loaded
    thickness: float

    @staticmethod
    def of(slices: list[SliceGeometry], thickness: float) -> "Stack":
        """The slices come in order of depth."""
        axes, (size, spacing, *_) = slices[0].axes, slices[0]
        along = np.array([geometry.position for geometry in slices]) @ axes.T
        depths, offsets = along[:, 2], along[:, :2] / spacing
        drift = offsets[-1] - offsets[0]
        shear = np.where(abs(drift) > _NEGLIGIBLE_PIXELS, drift / np.ptp(depths), 0.0)
        origin = offsets[0] - shear * depths[0]
        shifts = offsets - origin - np.outer(depths, shear)
        shifts[abs(shifts) <= _NEGLIGIBLE_PIXELS] = 0
        least, most = np.rint(shifts.min(axis=0)), np.rint(shifts.max(axis=0))
        columns, rows = (int(side) for side in size + most - least)
        return Stack(
            axes, spacing, (columns, rows), depths, origin + least, shear, shifts - least, thickness
        )

    def check_size(self, limit: int) -> None:
        if math.prod(max(side, 16) for side in self.size) * len(self.depths) > limit:
            raise TooLargeError(
                "the volume is {}x{}x{}".format(*self.size, len(self.depths))
                + f", past the limit of {limit / 1e6:g} megavoxels"
            )

    @cached_property
    def matrix(self) -> Doubles:
        """Takes a direction in the patient to one in voxel coordinates."""
        in_plane = self.axes[:2] / np.array(self.spacing)[:, None]
        return np.vstack([in_plane - np.outer(self.shear, self.axes[2]), self.axes[2]])

    def coordinates(self, point: Doubles) -> Doubles:
        return np.asarray(self.matrix @ point - [*self.origin, 0])

    def point(self, coordinates: Doubles) -> Doubles:
        """Of one voxel, or of several in rows."""
        return np.asarray((coordinates + np.append(self.origin, 0)) @ self._inverse.T)

    @cached_property
    def _inverse(self) -> Doubles:
        return np.asarray(np.linalg.inv(self.matrix), np.float64)

    @cached_property
    def missing(self) -> Mask:
        """For each step between slices, whether slices are missing there.

        It is far wider than its neighbours on both sides, or twice as wide as even ones.
        """
        steps = np.diff(self.depths)
        missing = np.zeros(len(steps), np.bool_)
        suspect = (steps > _ONE_MISSING * steps.min()) & (steps > 1.5 * self.thickness)
        for n in np.flatnonzero(suspect).tolist():
            sides = steps[max(n - _NEIGHBOURS, 0) : n], steps[n + 1 : n + 1 + _NEIGHBOURS]
            usual = max(np.sort(side)[(len(side) - 1) // 2] for side in sides if len(side))
            even = np.mean(abs(np.concatenate(sides) / usual - 1) < 0.05) > 0.7
            missing[n] = steps[n] > usual * (_ONE_MISSING if even else _FAR_WIDER)
        return missing

    @cached_property
    def pitch(self) -> float:
        """The usual step between slices."""
        return float(np.median(np.diff(self.depths)[~self.missing]))

    @cached_property
    def reaches(self) -> Doubles:
        """For each slice, how far it is shown towards a gap or an end: half its nearer step."""
        steps = np.r_[np.nan, np.where(self.missing, np.nan, np.diff(self.depths)), np.nan]
        return np.asarray(np.nan_to_num(np.fmin(steps[:-1], steps[1:]), nan=np.nanmin(steps)) / 2)

    @cached_property
    def runs(self) -> list[Doubles]:
        """For each run of slices between gaps: where it begins, their depths, and where it ends."""
        depths, reaches = self.depths, self.reaches
        return [
            np.r_[depths[a] - reaches[a], depths[a:b], depths[b - 1] + reaches[b - 1]]
            for a, b in pairwise([0, *(n + 1 for n, _ in self.gaps), len(depths)])
        ]

    @cached_property
    def bounds(self) -> Doubles:
        """The coordinates of the two outer faces, for each axis."""
        ends = self.depths[0] - self.reaches[0], self.depths[-1] + self.reaches[-1]
        return np.array([*((-0.5, n - 0.5) for n in self.size), ends])

    @cached_property
    def corners(self) -> Doubles:
        """The outer corners. Bits 2, 1 and 0 of a corner's number are column, row and depth."""
        return self.point(np.array([*product(*self.bounds)]))

    @cached_property
    def middle(self) -> Doubles:
        """Halfway between the first slice and the last."""
        depth = (self.depths[0] + self.depths[-1]) / 2
        return self.point(np.array([*((n - 1) / 2 for n in self.size), depth]))

    @property
    def tilt(self) -> float:
        """The degrees between the normal and the line on which the slices are stacked."""
        return math.degrees(math.atan(math.hypot(*(self.shear * self.spacing))))

    @cached_property
    def gaps(self) -> list[tuple[int, float]]:
        """Each as the index of the slice before it, and its width."""
        steps = np.diff(self.depths)
        return [(n, float(steps[n])) for n in np.flatnonzero(self.missing).tolist()]
