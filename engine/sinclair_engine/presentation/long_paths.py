"""Draws paths of any length in little memory: a band of rows, and some of the points, at a time."""

import numpy as np
from PIL import Image

from sinclair_engine.arrays import Doubles
from sinclair_engine.display.cielab import Rgb
from sinclair_engine.presentation.loops.coverage import coverage_loop
from sinclair_engine.presentation.outlines import Outline
from sinclair_engine.runtime.cancellation import stop_if_cancelled

_BAND_PIXELS, _CROSSED_AT_ONCE = 1 << 20, 1 << 21
_NEGLIGIBLE = 1 / 16  # of a pixel


def draw_long_paths(image: Image.Image, outlines: list[Outline], colour: Rgb) -> None:
    """Any number of lines, or one polygon. That is filled by its winding, as AGG does it."""
    paths = [(_path(outline), outline.width / 2) for outline in outlines]
    ink, rows = colour if image.mode == "RGB" else colour[0], max(_BAND_PIXELS // image.width, 1)
    for top in range(0, image.height, rows):
        areas = np.zeros((min(rows, image.height - top), image.width + 2))
        count = _CROSSED_AT_ONCE // sum(areas.shape)
        for points, half in paths:
            for first in range(0, len(points) - 2, count):
                stop_if_cancelled()
                coverage_loop()(points[first : first + count + 2], half, top, areas)
        covered = np.abs(areas.cumsum(axis=1, out=areas), out=areas).clip(0, 1, out=areas)
        covered *= 255
        mask = np.rint(covered, out=covered)[:, :-2].astype(np.uint8)
        image.paste(ink, (0, top), Image.fromarray(mask))


def _path(outline: Outline) -> Doubles:
    """As the loop takes it, and without the points that lie next to the one before."""
    points, closed = outline.points, outline.closed or not outline.width
    if closed:
        points = np.vstack([points, points[0]])
    moved = np.diff(np.floor(points / _NEGLIGIBLE), axis=0).any(axis=1)
    kept = points[np.r_[True, moved]]
    if len(kept) < 2:
        return kept
    if closed:
        kept[-1] = kept[0]
    return np.ascontiguousarray(np.vstack([kept[-2] if closed else 2 * kept[0] - kept[1], kept]))
