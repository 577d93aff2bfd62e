"""Runs a shear-warp, in bands of rays so that its memory does not grow with the volume's depth."""

import numpy as np

from sinclair_engine.arrays import Singles
from sinclair_engine.runtime.cancellation import stop_if_cancelled
from sinclair_engine.runtime.threads import side_by_side
from sinclair_engine.volume.loops import taps
from sinclair_engine.volume.loops.band import Band
from sinclair_engine.volume.loops.layout import DEPTH, SPARE
from sinclair_engine.volume.loops.shear import shear_loop
from sinclair_engine.volume.loops.warp import warp_loop
from sinclair_engine.volume.shear_warp import AXES, BAND_ROWS, SHEETS_AT_ONCE, ShearWarp
from sinclair_engine.volume.spans import even_spans
from sinclair_engine.volume.stack import Stack


def project(
    stack: Stack, sampler: taps.Sampler, plan: ShearWarp, mode: int, shape: tuple[int, int]
) -> Singles:
    (voxels, of_depth, cubic), rays, pairs = sampler, plan.rays, plan.pairs
    of_sheets, of_lines = (
        of_depth if axis == DEPTH else even_spans(stack.size[axis], float(cubic.outer))
        for axis in (rays.sight, AXES[rays.sight][1])
    )
    out = np.full(shape, np.nan, np.float32)

    def fill(top: int) -> None:
        bottom = min(top + BAND_ROWS + 3, plan.rows.stop)  # the warp's four taps span the bands
        size = (bottom - top) * 2 * (len(pairs) + SPARE)
        values = np.full(size, 0 if mode == taps.SUM else -np.inf, np.float32)
        lengths = np.zeros(size if mode == taps.SUM else 0, np.float32)
        band = Band(values, lengths, pairs.start, len(pairs), top, bottom)
        for first in range(0, len(plan.sheets), SHEETS_AT_ONCE):
            stop_if_cancelled()
            some = slice(first, first + SHEETS_AT_ONCE)
            sheets, widths = plan.sheets[some], plan.widths[some]
            shear_loop()(voxels, of_sheets, of_lines, cubic, rays, sheets, widths, mode, band)
        with np.errstate(invalid="ignore"):
            if mode == taps.SUM:
                values /= lengths
            else:
                values += 0 * values  # what has stayed infinite becomes NaN
        warp_loop()(band, plan.to_rays, cubic, out)

    side_by_side(fill, plan.rows[:-3:BAND_ROWS])
    return np.negative(out, out=out) if mode == taps.MINIMUM else out
