"""Collapses the grey pipeline (PS3.4 N.2) into one line or one table, once for each request."""

from dataclasses import dataclass

import numpy as np

from sinclair_engine.arrays import Doubles, Pixels
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.grey_rules import GreyRules, Rescale
from sinclair_engine.display.lut_sequence import Lut
from sinclair_engine.display.voi import Ramp, Tabled, Voi, from_window
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.request import Window
from sinclair_engine.resample.luts import Curve, Line, Table

WHITE = 255.0
_MAX_ORIGIN, _MAX_GAIN = 1 << 17, 1e6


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

    def collapsed(self) -> Curve:
        """The same map, in the fastest form that can hold it."""
        voi, rules = self.voi, self.rules
        if isinstance(voi, Ramp) and voi.width and not rules.presentation_lut:
            gain = (-WHITE if rules.inverted else WHITE) / voi.width
            line = self.line_through(voi.center, WHITE / 2, gain, 0.0, WHITE)
            if line and not (rules.padding and max(map(line.unclipped, rules.padding)) > 0):
                return line
        return self.tabled(self)

    def line_through(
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

    def tabled(self, curve: Curve) -> Curve:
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
