"""Draws a state's graphics at the output's size, anti-aliased.

AGG keeps every pixel that a path's edges cross, drops those past four million, and holds the
interpreter meanwhile. So what is far longer than any annotation goes to `long_paths`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

import aggdraw
from PIL import Image

from sinclair_engine.jobs.cost import Cost
from sinclair_engine.presentation.layers import Graphic
from sinclair_engine.presentation.long_paths import draw_long_paths
from sinclair_engine.presentation.outlines import MAX_VERTICES, Outline
from sinclair_engine.runtime.cancellation import stop_if_cancelled

# Nanoseconds for a crossed pixel and for a vertex, in AGG and in the loop for long paths
_AGG, _LOOP = (100, 800), (6, 150)
_LONG_GRAPHIC, _LONG_RUN = 25e6, 250e6  # nanoseconds in AGG
_FOR_EACH, _FILLED, _COPIED, _COVERED = 200_000, 0.1, 3, 8


@dataclass
class Run:
    """Lines of one colour that follow each other, or else one filled graphic."""

    graphics: list[Graphic] = field(default_factory=list)
    crossed: float = 0
    vertices: int = 0
    long: bool = False


def runs_of(graphics: list[Graphic], line_width: float, size: tuple[int, int]) -> list[Run]:
    runs, last_colour = list[Run](), None
    for graphic in graphics:
        stop_if_cancelled()
        outline = Outline.of(graphic, line_width)
        crossed, vertices = outline.crossed(size), len(outline.points)
        colour = graphic.colour if outline.width else None
        if not colour or colour != last_colour or runs[-1].vertices + vertices > MAX_VERTICES:
            runs.append(Run())
        run, last_colour = runs[-1], colour
        run.graphics.append(graphic)
        run.crossed, run.vertices = run.crossed + crossed, run.vertices + vertices
        run.long |= _nanoseconds(_AGG, crossed, vertices) > _LONG_GRAPHIC
        run.long |= _nanoseconds(_AGG, run.crossed, run.vertices) > _LONG_RUN
    return runs


def cost_of_runs(runs: list[Run], size: tuple[int, int]) -> Cost:
    pixels, nanoseconds = size[0] * size[1], 0.0
    for long, alike in groupby(runs, lambda run: run.long):
        nanoseconds += 0 if long else _COPIED * pixels
        for run in alike:
            nanoseconds += _nanoseconds(_LOOP if long else _AGG, run.crossed, run.vertices)
            nanoseconds += _FOR_EACH * len(run.graphics)
            if long:
                nanoseconds += _COVERED * pixels
            elif run.graphics[0].filled:
                nanoseconds += _FILLED * min(pixels, (run.crossed / 4) ** 2)
    nbytes = ((12 << 20) + 50 * run.vertices if run.long else 0 for run in runs)
    return Cost(nanoseconds / 1e9, max(nbytes, default=0))


def draw_graphics(image: Image.Image, runs: list[Run], line_width: float) -> None:
    def outlines(run: Run) -> Iterator[Outline]:
        for graphic in run.graphics:
            stop_if_cancelled()
            yield Outline.of(graphic, line_width)

    for long, alike in groupby(runs, lambda run: run.long):
        if long:
            for run in alike:
                draw_long_paths(image, list(outlines(run)), run.graphics[0].colour)
            continue
        canvas = aggdraw.Draw(image)
        for run in alike:
            colour = run.graphics[0].colour
            for outline in outlines(run):
                # Without a pen, aggdraw widens a filled shape by a quarter of a pixel.
                points, pen = outline.points, aggdraw.Pen(colour, outline.width)
                if not outline.width:
                    canvas.polygon(points.ravel().tolist(), pen, aggdraw.Brush(colour))
                elif outline.closed:
                    canvas.polygon(points[:-1].ravel().tolist(), pen)
                else:
                    canvas.line(points.ravel().tolist(), pen)
        canvas.flush()


def _nanoseconds(rates: tuple[int, int], crossed: float, vertices: int) -> float:
    return rates[0] * crossed + rates[1] * vertices
