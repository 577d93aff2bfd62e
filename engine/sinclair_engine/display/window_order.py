"""Where the window stands: before the resampling (`display`) or after it (`modality`)."""

import numpy as np

from sinclair_engine.arrays import Doubles, Pixels
from sinclair_engine.display.frame import Frame, Windowed
from sinclair_engine.display.grey_chain import WHITE, GreyChain
from sinclair_engine.display.pseudo_colour import PseudoColour
from sinclair_engine.display.voi import Ramp, Sigmoid, Voi
from sinclair_engine.resample.luts import UNBOUNDED, Line, Luts

_STEPS = 1 << 14  # of a table across a curved VOI: each is under a tenth of a grey level


def in_colour(frame: Frame) -> Windowed:
    full = 1 if frame.form.floating else (1 << frame.form.bits_stored) - 1
    return Windowed(frame.visible, Luts(Line(0, WHITE / full, 0, 0, WHITE)))


def in_pseudo_colour(chain: GreyChain, colours: PseudoColour) -> Windowed:
    """Colours are looked up before the resampling, as a palette's are."""
    stored = chain.frame.visible
    rgb = colours(stored)
    if colours.supplemental:
        grey = stored < colours.low
        rgb[grey] = np.rint(257 * chain(stored[grey]))[:, None]
    rgb[chain.frame.is_padding(stored)] = 0
    return Windowed(rgb, Luts(Line(0, 1 / 257, 0, 0, WHITE)))


def window_first(chain: GreyChain) -> Windowed:
    return Windowed(chain.frame.visible, Luts(chain.collapsed()))


def window_last(chain: GreyChain, limited: bool) -> Windowed:
    """Resamples modality values, scaled so that what is left of the VOI is a clamp or a table."""
    voi, output_lut = chain.voi, None
    if isinstance(voi, Ramp) and voi.width and not chain.rules.presentation_lut:
        center, middle = voi.center, WHITE / 2
        gain = (-WHITE if chain.rules.inverted else WHITE) / voi.width
    else:
        low, high, steps = _domain(voi)
        center, middle, gain = (low + high) / 2, steps / 2, steps / (high - low)
        output_lut = (chain.levels(np.linspace(low, high, steps + 1)) + 0.5).astype(np.uint8)

    def scaled(stored: Pixels) -> Doubles:
        with np.errstate(all="ignore"):
            values = (chain.rules.modality(stored) - center) * gain + middle
        return np.asarray(values.clip(-UNBOUNDED, UNBOUNDED))

    line = chain.line_through(center, middle, gain, -UNBOUNDED, UNBOUNDED)
    pixels, padding = chain.frame.filled
    return Windowed(pixels, Luts(line or chain.tabled(scaled), output_lut, limited), padding)


def _domain(voi: Voi) -> tuple[float, float, int]:
    """The values outside which the VOI is flat, and into how many steps to cut them."""
    if isinstance(voi, Ramp) and not voi.width:
        # With an odd count the threshold falls between two entries. The shift keeps a value
        # that is exactly on it dark, as the formula does.
        half = max(abs(voi.center) * 1e-3, 1.0)
        shift = half / _STEPS / 4
        return voi.center - half + shift, voi.center + half + shift, _STEPS - 1
    if isinstance(voi, Ramp | Sigmoid):
        half = voi.width * (2 if isinstance(voi, Sigmoid) else 0.5)
        half = max(half, abs(voi.center) * 1e-12)
        return voi.center - half, voi.center + half, _STEPS
    entries = max(voi.lut.entries.size - 1, 1)
    return voi.lut.first, voi.lut.first + entries, entries * -(-_STEPS // entries)
