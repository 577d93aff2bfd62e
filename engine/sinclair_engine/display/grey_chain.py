"""Collapses the grey pipeline (PS3.4 N.2) into one line or one table, once for each request.

The window stands before the resampling (`display`) or after it (`modality`).
"""

from dataclasses import dataclass

import numpy as np

from sinclair_engine.arrays import Doubles, Pixels
from sinclair_engine.display.frame import Frame, Windowed
from sinclair_engine.display.grey_rules import GreyRules, Rescale
from sinclair_engine.display.lut_sequence import Lut
from sinclair_engine.display.pseudo_colour import PseudoColour
from sinclair_engine.display.voi import Ramp, Sigmoid, Tabled, Voi, from_window
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.request import Window
from sinclair_engine.resample.luts import UNBOUNDED, Curve, Line, Luts, Table

WHITE = 255.0
_MAX_ORIGIN, _MAX_GAIN = 1 << 17, 1e6
_STEPS = 1 << 14  # of a table across a curved VOI: each is under a tenth of a grey level


@dataclass(frozen=True)
class GreyChain:
    frame: Frame
    rules: GreyRules
    voi: Voi

    def levels(self, modality: Doubles) -> Doubles:
        """VOI, presentation LUT and polarity: grey levels from 0 to 255, not yet rounded."""
        t = self.voi(modality)
        if lut := self.rules.presentation_lut:
            t = lut(lut.first + t * (lut.entries.size - 1)) / lut.top
        return WHITE * (1 - t if self.rules.inverted else t)

    def __call__(self, stored: Pixels) -> Doubles:
        """The whole chain, by its formulas."""
        with np.errstate(all="ignore"):
            levels = self.levels(self.rules.modality(stored))
        return np.where(self.frame.is_padding(stored), 0.0, levels)

    def window_first(self) -> Windowed:
        """The same map, in the fastest form that can hold it."""
        straight, padding = self._straight(), self.rules.padding
        line = self._line_through(*straight, 0.0, WHITE) if straight else None
        if line and not (padding and max(map(line.unclipped, padding)) > 0):
            return Windowed(self.frame.visible, Luts(line))
        return Windowed(self.frame.visible, Luts(self._tabled(self)))

    def window_last(self, limited: bool) -> Windowed:
        """Resamples modality values, scaled so that the rest of the VOI is a clamp or a table."""
        output_lut = None
        if straight := self._straight():
            center, middle, gain = straight
        else:
            low, high, steps = _domain(self.voi)
            center, middle, gain = (low + high) / 2, steps / 2, steps / (high - low)
            output_lut = (self.levels(np.linspace(low, high, steps + 1)) + 0.5).astype(np.uint8)

        def scaled(stored: Pixels) -> Doubles:
            with np.errstate(all="ignore"):
                values = (self.rules.modality(stored) - center) * gain + middle
            return np.asarray(values.clip(-UNBOUNDED, UNBOUNDED))

        line = self._line_through(center, middle, gain, -UNBOUNDED, UNBOUNDED)
        pixels, padding = self.frame.filled
        return Windowed(pixels, Luts(line or self._tabled(scaled), output_lut, limited), padding)

    def in_pseudo_colour(self, colours: PseudoColour) -> Windowed:
        """Colours are looked up before the resampling, as a palette's are."""
        stored = self.frame.visible
        rgb = colours(stored)
        if colours.supplemental:
            grey = stored < colours.low
            rgb[grey] = np.rint(257 * self(stored[grey]))[:, None]
        rgb[self.frame.is_padding(stored)] = 0
        return Windowed(rgb, Luts(Line(0, 1 / 257, 0, 0, WHITE)))

    def _straight(self) -> tuple[float, float, float] | None:
        """The center, middle and gain of the levels, if they are a line through modality values."""
        voi, rules = self.voi, self.rules
        if isinstance(voi, Ramp) and voi.width and not rules.presentation_lut:
            return voi.center, WHITE / 2, (-WHITE if rules.inverted else WHITE) / voi.width
        return None

    def _line_through(
        self, center: float, middle: float, gain: float, low: float, high: float
    ) -> Line | None:
        """(modality - center) * gain + middle on stored values, if single precision can hold it."""
        rescale = self.rules.modality
        too_fine = self.frame.pixels.itemsize > 2 and not self.frame.computed
        if not isinstance(rescale, Rescale) or too_fine:
            return None
        stored, gain = (center - rescale.intercept) / rescale.slope, gain * rescale.slope
        if abs(stored) > _MAX_ORIGIN or abs(gain) > _MAX_GAIN:
            return None
        return Line(round(stored), gain, middle + (round(stored) - stored) * gain, low, high)

    def _tabled(self, curve: Curve) -> Curve:
        """`curve` as a table of the frame's values, if they are few enough."""
        if self.frame.pixels.itemsize > 2:
            return curve
        low, high = self.frame.stored_range
        return Table(low, curve(np.arange(low, high + 1)).astype(np.float32))


def choose_voi(frame: Frame, rules: GreyRules, window: Window | None, number: int | None) -> Voi:
    """The request's window, one of the file's, or a range. Never that of a crop."""
    if number and number > len(rules.vois):
        raise InvalidRequestError(
            f"voi is past the {len(rules.vois)} windows and VOI LUTs that this frame has"
        )
    chosen = window or (rules.vois[(number or 1) - 1].voi if rules.vois else None)
    if isinstance(chosen, Lut):
        return Tabled(chosen)
    if chosen:
        rescale = rules.modality
        whole = isinstance(rescale, Lut) or not any(part % 1 for part in rescale)
        return from_window(chosen, whole and not frame.form.floating)
    if frame.form.bits_stored <= 8:
        first, last = frame.form.storable_range
        possible = rules.modality(np.arange(first, last + 1))
        low, high = float(possible.min()), float(possible.max())
    else:
        low, high = frame.modality_range or (0.0, 0.0)
    return Ramp(low / 2 + high / 2, high - low)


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
