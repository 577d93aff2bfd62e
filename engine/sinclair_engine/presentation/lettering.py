"""Sets a state's text in its bounding box or beside its anchor, at the output's size.

Text is never mirrored. It is read from the box's first corner towards its second, so the corners
say which way up it stands (PS3.3 C.10.5.1.1).
"""

import math
import textwrap
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from sinclair_engine.arrays import Doubles
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.display.fonts import font_for
from sinclair_engine.presentation.layers import Graphic, Text
from sinclair_engine.runtime.cancellation import stop_if_cancelled

_MEASURED_AT, _LEADING = 64, 1.17
_SMALLEST, _LARGEST, _LARGEST_UNBOXED = 9, 160, 32
_LINES_IN_AN_AREA = 32
_TURNS = {(False, False): 0, (True, False): 1, (True, True): 2, (False, True): 3}
_JUSTIFIED = {"CENTER": 0.5, "RIGHT": 1.0}


class TextLayout(NamedTuple):
    lines: list[str]
    size: int
    turns: int  # clockwise
    width: float


def write_text(
    image: Image.Image, text: Text, area: Doubles, warnings: list[CodedWarning]
) -> list[Graphic]:
    """Gives the arrow to its anchor, if it has one. `area` is the displayed area's two corners."""
    drawable = font_for(text.lines, _MEASURED_AT)[1]
    if drawable != text.lines:
        message = "a line of text was left out: no installed font has its letters"
        warnings.append(CodedWarning("font-missing", message))
    if not any(drawable):
        return []
    usual, unboxed = usual_sizes(area)
    share = _JUSTIFIED.get(text.justification, 0.0)
    if text.box is not None:
        layout = _in_a_box(drawable, text.box, usual)
        box = np.sort(text.box, axis=0)
    else:
        assert text.anchor is not None
        width, height = np.ptp(area, axis=0)
        layout = _fitted(drawable, width, height, unboxed, 0)
        corner = text.anchor + layout.size if text.points_at_anchor else text.anchor
        box, share = np.array([corner, corner]), 0.0
    block = _block(layout, box, share)
    if (box[0] <= area[1] + layout.size).all() and (box[1] >= area[0]).all():
        block -= np.maximum(block[1] - area[1], 0)  # what would run over the edge is moved in
        block += np.maximum(area[0] - block[0], 0)
    _paint(image, layout, np.rint(block).astype(int), share, text)
    if text.anchor is None or not text.points_at_anchor:
        return []
    lines = _arrow(text.anchor.clip(*block), text.anchor, min(layout.size, _LARGEST_UNBOXED) / 2)
    return [Graphic("POLYLINE", line, False, text.colour) for line in lines]


def usual_sizes(area: Doubles) -> tuple[float, float]:
    """In pixels, of a text in a box and of one without."""
    usual = min(max(np.ptp(area, axis=0).min() / _LINES_IN_AN_AREA, _SMALLEST + 2), _LARGEST)
    return usual, min(usual, _LARGEST_UNBOXED)


def _arrow(tail: Doubles, tip: Doubles, barb: float) -> list[Doubles]:
    if (length := math.dist(tail, tip)) < barb:
        return [np.array([tail, tip])]
    back = (tail - tip) * barb / length
    aside = 0.4 * back[::-1] * (1, -1)
    return [np.array([end, tip]) for end in (tail, tip + back + aside, tip + back - aside)]


def _in_a_box(lines: list[str], box: Doubles, usual: float) -> TextLayout:
    """A writer that flips the image seldom swaps the corners, which would turn the text on end."""
    across, down = (box[1] - box[0]).tolist()
    turns = _TURNS[across < 0, down < 0]
    upright = _fitted(lines, abs(across), abs(down), usual, turns // 2 * 2)
    if not turns % 2:
        return upright
    on_end = _fitted(lines, abs(down), abs(across), usual, turns)
    fits_only_upright = on_end.width > abs(down) and upright.width <= abs(across)
    return upright._replace(turns=0) if fits_only_upright else on_end


def _fitted(lines: list[str], width: float, height: float, usual: float, turns: int) -> TextLayout:
    """As large as fits, up to the usual size. Long lines are broken before they become small."""
    longest = _width(lines)
    size = min(usual, width / longest, height / (_LEADING * len(lines)))
    if size < 0.7 * usual and size < height / (_LEADING * len(lines)):
        filling = math.sqrt(width * height / (1.5 * _LEADING * longest * len(lines)))
        smaller = min(0.7 * usual, filling)
        letters = int(0.9 * max(map(len, lines)) * width / (longest * max(smaller, _SMALLEST)))
        broken = [
            part
            for line in lines
            for part in textwrap.wrap(line, max(letters, 1), break_long_words=False) or [""]
        ]
        wrapped = min(usual, width / _width(broken), height / (_LEADING * len(broken)))
        lines, size = (broken, wrapped) if wrapped > size else (lines, size)
    whole = max(int(size), _SMALLEST)
    return TextLayout(lines, whole, turns, _width(lines) * whole)


def _width(lines: list[str]) -> float:
    """In ems."""
    font = font_for(lines, _MEASURED_AT)[0]
    return float(max(1, *map(font.getlength, lines))) / _MEASURED_AT


def _block(layout: TextLayout, box: Doubles, share: float) -> Doubles:
    """The two corners of the text itself. It hangs from the box's top, as that is read."""
    sides = np.array([layout.width + 2, _LEADING * layout.size * len(layout.lines) + 2])
    shares = np.array([share, 0.0])
    for _ in range(layout.turns):
        sides, shares = sides[::-1], np.array([1 - shares[1], shares[0]])
    corner = box[0] + (box[1] - box[0] - sides) * shares
    return np.array([corner, corner + sides])


def _paint(image: Image.Image, layout: TextLayout, box: Doubles, share: float, text: Text) -> None:
    """A line at a time, so that little is drawn of a text that is mostly out of view."""
    font, pitch = font_for(layout.lines, layout.size)[0], _LEADING * layout.size
    rim = (0, 0, 0) if max(text.colour) > 96 else (255, 255, 255)  # so that it shows on bone
    down = np.array([(0, 1), (-1, 0), (0, -1), (1, 0)][layout.turns])
    for number, line in enumerate(layout.lines):
        stop_if_cancelled()
        sides = math.ceil(layout.width) + 2, math.ceil(pitch) + 2
        size = sides[::-1] if layout.turns % 2 else sides
        corner = np.where(down < 0, box[1] - size, box[0]) + down * round(number * pitch)
        if (corner < image.size).all() and (corner + size > 0).all():
            at = 1 + (layout.width - font.getlength(line)) * share, 0
            for colour, stroke in (rim, 1), (text.colour, 0):
                mask = Image.new("L", sides)
                ImageDraw.Draw(mask).text(at, line, 255, font, stroke_width=stroke)
                mask = mask.rotate(-90 * layout.turns, expand=True)
                image.paste(colour if image.mode == "RGB" else colour[0], (*corner.tolist(),), mask)
