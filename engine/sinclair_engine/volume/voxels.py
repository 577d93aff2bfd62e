"""How a volume is held: slice after slice of 16-bit voxels, with a rescale for each slice."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinclair_engine.arrays import Singles
from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.display.grey_rules import GreyRules, Rescale
from sinclair_engine.display.stored_window import with_stored_vois
from sinclair_engine.request import Window
from sinclair_engine.volume.loops.layout import MARGIN
from sinclair_engine.volume.members import Group
from sinclair_engine.volume.slice_geometry import SliceGeometry
from sinclair_engine.volume.stack import Stack

_SAME_FACTOR = 1e-3  # times in a header are rounded


class Appearance(NamedTuple):
    """How a volume is shown. It is taken from its middle slice."""

    rules: GreyRules
    unit: Rescale  # from modality values to those that all slices share
    holds_labels: bool
    captions: tuple[list[str], list[str]]  # for `annotation`: the patient's and the technique's


class Loading(NamedTuple):
    """What loading a frame needs to know of its volume."""

    geometry: SliceGeometry  # where it, or the first of its tiles, was planned to be
    size: tuple[int, int]
    shift: tuple[float, float]
    is_middle: bool
    tiles: tuple[int, ...] = ()  # of a mosaic, in order of depth

    @staticmethod
    def of(stack: Stack, members: Group, index: int) -> "Loading":
        """For one of `frames_of` the members."""
        geometry, (across, down) = members[index].geometry, stack.shifts[index].tolist()
        if members[index].slice.tile is not None:
            tiles = tuple(member.slice.tile or 0 for member in members)
            return Loading(geometry, geometry.size, (0, 0), True, tiles)
        return Loading(geometry, stack.size, (across, down), index == middle_of(len(stack.depths)))


class Loaded(NamedTuple):
    """What loading a frame tells besides its voxels."""

    rescale: Rescale  # from its voxels to the values that all slices share
    warnings: Warnings
    appearance: Appearance | None
    suv_factor: float | None = None  # if its default window is in SUV


@dataclass(frozen=True, eq=False)
class Volume:
    stack: Stack
    rescales: Singles  # to the middle slice's modality values
    appearance: Appearance
    window: Window | None  # the default, if the file has none
    warnings: Warnings
    suv_ratios: Singles | None = None  # each slice's SUV factor over the middle one's, if unequal

    @cached_property
    def for_default_window(self) -> "Volume":
        """That window is in SUV, as each frame's is, and so takes each slice's factor."""
        if self.suv_ratios is None:
            return self
        return replace(self, rescales=self.rescales * self.suv_ratios[:, None])

    @staticmethod
    def of(stack: Stack, frames: list[Loaded], window: Window | None) -> "Volume":
        appearance = frames[middle_of(len(frames))].appearance
        assert appearance
        of_slices = np.broadcast_to([frame.rescale for frame in frames], (len(stack.depths), 2))
        rescales = (of_slices - [0, appearance.unit.intercept]) / appearance.unit.slope
        warnings = list(dict.fromkeys(warning for frame in frames for warning in frame.warnings))
        if appearance.rules.stored_vois and window == appearance.rules.stored_vois[0].voi:
            appearance = appearance._replace(rules=with_stored_vois(appearance.rules, warnings))
        window = None if appearance.rules.vois else window
        rescales, ratios = rescales.astype(np.float32, "C"), _suv_ratios(frames)
        return Volume(stack, rescales, appearance, window, (*_gaps(stack), *warnings), ratios)


Voxels16 = NDArray[np.int16]


def frames_of(members: Group) -> Group:
    """One member for each frame to load. A mosaic is decoded once, for all its slices."""
    return members if members[0].slice.tile is None else members[:1]


def middle_of(count: int) -> int:
    return (count - 1) // 2


def shape_of(stack: Stack) -> tuple[int, int, int]:
    columns, rows = stack.size
    return len(stack.depths), rows + 2 * MARGIN, columns + 2 * MARGIN


def slot_bytes(stack: Stack) -> int:
    """The voxels, and room behind them for the rest of a `Volume`."""
    return 2 * math.prod(shape_of(stack)) + (1 << 20) + 128 * len(stack.depths)


def _suv_ratios(frames: list[Loaded]) -> Singles | None:
    """They differ from bed to bed in a PET that is not corrected for decay."""
    factors = np.array([frame.suv_factor or np.nan for frame in frames])
    ratios = (factors / factors[middle_of(len(frames))]).astype(np.float32)
    return ratios if np.ptp(ratios) > _SAME_FACTOR else None  # false if any slice has none


def _gaps(stack: Stack) -> list[CodedWarning]:
    gaps = "; ".join(f"{width:.1f} mm after slice {n + 1}" for n, width in stack.gaps[:4])
    if len(stack.gaps) > 4:
        gaps += f" and {len(stack.gaps) - 4} more"
    message = f"slices are missing, and each gap is left black: {gaps}"
    return [CodedWarning("slices-missing", message)] if gaps else []
