"""What stands in for a picture that must not be shown: a crossed circle on grey."""

import numpy as np
from PIL import Image, ImageDraw

from sinclair_engine.arrays import Bytes

_BACKGROUND, _SIGN = 48, 144
_DRAWN_SIDE, _STROKE = 512, 40  # it is drawn large and reduced, for smooth edges


def placeholder(width: int, height: int) -> Bytes:
    sign = Image.new("L", (_DRAWN_SIDE, _DRAWN_SIDE), _BACKGROUND)
    pen, near, far = ImageDraw.Draw(sign), 0.17 * _DRAWN_SIDE, 0.83 * _DRAWN_SIDE
    pen.ellipse((0, 0, _DRAWN_SIDE - 1, _DRAWN_SIDE - 1), outline=_SIGN, width=_STROKE)
    pen.line((near, far, far, near), _SIGN, _STROKE)
    picture = Image.new("L", (width, height), _BACKGROUND)
    if side := min(width // 3, height // 3, _DRAWN_SIDE):
        reduced = sign.resize((side, side), Image.Resampling.BOX)
        picture.paste(reduced, ((width - side) // 2, (height - side) // 2))
    return np.array(picture)
