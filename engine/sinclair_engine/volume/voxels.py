"""How a volume is held: slice after slice of 16-bit voxels, each with a rescale of its own."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinclair_engine.arrays import Singles
from sinclair_engine.display.grey_rules import GreyRules, Rescale
from sinclair_engine.request import Window
from sinclair_engine.volume.loops.layout import MARGIN
from sinclair_engine.volume.slices import Place
from sinclair_engine.volume.stack import Stack


class Look(NamedTuple):
    """How a volume is shown. It is taken from its middle slice."""

    rules: GreyRules
    unit: Rescale  # from modality values to those that all slices share
    holds_labels: bool
    captions: tuple[list[str], list[str]]  # for `annotation`: the patient's and the technique's


class Loading(NamedTuple):
    """What loading a slice needs to know of its volume."""

    place: Place  # where it was planned to be
    size: tuple[int, int]
    shift: tuple[float, float]
    is_middle: bool

    @staticmethod
    def of(stack: Stack, index: int, place: Place) -> "Loading":
        across, down = stack.shifts[index].tolist()
        return Loading(place, stack.size, (across, down), index == middle_of(len(stack.depths)))


class Loaded(NamedTuple):
    """What loading a slice tells besides its voxels."""

    rescale: Rescale  # from its voxels to the values that all slices share
    warnings: tuple[str, ...]
    look: Look | None


@dataclass(frozen=True, eq=False)
class Volume:
    stack: Stack
    rescales: Singles  # to the middle slice's modality values
    look: Look
    window: Window | None  # the default, if the file has none
    warnings: tuple[str, ...]

    @staticmethod
    def of(stack: Stack, slices: list[Loaded], window: Window | None) -> "Volume":
        look = slices[middle_of(len(slices))].look
        assert look
        rescales = (
            np.array([own.rescale for own in slices]) - [0, look.unit.intercept]
        ) / look.unit.slope
        window = None if look.rules.vois else window
        warnings = dict.fromkeys(text for own in slices for text in own.warnings)
        return Volume(stack, rescales.astype(np.float32), look, window, (*_gaps(stack), *warnings))


Voxels16 = NDArray[np.int16]


def middle_of(count: int) -> int:
    return (count - 1) // 2


def shape_of(stack: Stack) -> tuple[int, int, int]:
    columns, rows = stack.size
    return len(stack.depths), rows + 2 * MARGIN, columns + 2 * MARGIN


def slot_bytes(stack: Stack) -> int:
    """The voxels, and room behind them for the rest of a `Volume`."""
    return 2 * math.prod(shape_of(stack)) + (1 << 20) + 128 * len(stack.depths)


def _gaps(stack: Stack) -> list[str]:
    named = [f"{width:.1f} mm after slice {n + 1}" for n, width in stack.gaps[:4]]
    more = f" and {len(stack.gaps) - 4} more" * (len(stack.gaps) > 4)
    return [f"slices are missing, and each gap is left black: {'; '.join(named)}{more}"][
        : len(named)
    ]
