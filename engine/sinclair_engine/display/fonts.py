"""Finds a font that has the letters of a text, since a missing one is drawn as an empty box."""

import unicodedata
from contextlib import suppress
from functools import lru_cache

from PIL import ImageFont, features

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont

_FILES = (
    "DejaVuSans.ttf",  # Latin, Greek, Cyrillic, Hebrew and Arabic
    "wqy-microhei.ttc",  # Chinese, Japanese and Korean
    "NotoSansCJK-Regular.ttc",
    "NotoSansThai-Regular.ttf",
    "Arial Unicode.ttf",
)
_NO_LETTER = "\U0010fffe"


def font_for(lines: list[str], size: int) -> tuple[Font, list[str]]:
    """The first font that can draw the most of `lines`, and those that it can draw."""
    best: tuple[str | None, list[str]] = None, []
    for file in (*_FILES, None):
        if _font(file, size):
            drawn = [line for line in lines if all(_has(file, letter) for letter in line)]
            best = max(best, (file, drawn), key=lambda choice: len(choice[1]))
            if drawn == lines:
                break
    return _font(best[0], size) or ImageFont.load_default(size), best[1]


@lru_cache(maxsize=32)
def _font(file: str | None, size: int) -> Font | None:
    """With no file, Pillow's built-in font, which has little more than ASCII."""
    with suppress(OSError):
        return ImageFont.truetype(file, size) if file else ImageFont.load_default(size)
    return None


@lru_cache(maxsize=4096)
def _has(file: str | None, letter: str) -> bool:
    # Without Raqm, Pillow would draw such a name backwards.
    if unicodedata.bidirectional(letter) in ("R", "AL") and not features.check("raqm"):
        return False
    return letter == " " or _shape(file, letter) != _shape(file, _NO_LETTER)


def _shape(file: str | None, letter: str) -> tuple[object, bytes]:
    font = _font(file, 24)
    assert font
    mask = font.getmask(letter)
    return mask.size, bytes(mask)
