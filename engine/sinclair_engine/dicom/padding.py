"""Replaces padding with the nearest real value, so that a kernel finds no false edge there."""

from typing import NamedTuple

import numpy as np

from sinclair_engine.arrays import Mask, Pixels


class Filled(NamedTuple):
    pixels: Pixels
    mask: Mask
    values: Pixels  # the distinct values that now stand in the padding


def fill(pixels: Pixels, mask: Mask) -> Filled:
    """Nearest along a row or a column. A second round reaches the corners that have neither."""
    filled, unfilled = np.where(mask, 0, pixels), mask
    while unfilled.any() and not unfilled.all():
        across, beside = _nearest(filled, unfilled)
        down, above = _nearest(np.ascontiguousarray(filled.T), np.ascontiguousarray(unfilled.T))
        filled = np.where(beside <= above.T, across, down.T)
        unfilled = np.minimum(beside, above.T) > max(mask.shape)
    return Filled(filled, mask, np.unique(filled[mask]))


def _nearest(values: Pixels, unfilled: Mask) -> tuple[Pixels, Pixels]:
    """The nearest real value in each pixel's row, and how far off it is."""
    index, far = np.arange(values.shape[1], dtype=np.int32), np.int32(1 << 20)
    before = np.maximum.accumulate(np.where(unfilled, -far, index), axis=1)
    after = np.minimum.accumulate(np.where(unfilled, far, index)[:, ::-1], axis=1)[:, ::-1]
    source = np.where(index - before <= after - index, before, after)
    return np.take_along_axis(values, source.clip(0, index[-1]), 1), np.abs(source - index)
