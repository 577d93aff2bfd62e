"""Collapses the grey pipeline (PS3.4 N.2) into one line or one table, once for each request."""

from dataclasses import dataclass

import numpy as np

from sinclair_engine.arrays import Doubles, Pixels
from sinclair_engine.dicom.frame import Frame
from sinclair_engine.dicom.grey_rules import GreyRules, Rescale
from sinclair_engine.dicom.voi import Ramp, Tabled, Voi, from_window
from sinclair_engine.request import Window
from sinclair_engine.resample.tone import Curve, Line, Table

_WHITE = 255.0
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
        return _WHITE * (1 - t if self.rules.inverted else t)

    def __call__(self, stored: Pixels) -> Doubles:
        """The whole chain, by its formulas."""
        with np.errstate(all="ignore"):
            levels = self.levels(self.rules.modality(stored))
        return np.where(self.frame.is_padding(stored), 0.0, levels)

    def collapsed(self) -> Curve:
        """The same map, in the fastest form that can hold it."""
        if self.frame.pixels.itemsize > 2:
            return self
        line, padding = self.line(), self.rules.padding
        if line and not (padding and line(np.array(padding)).any()):
            return line
        low, high = self.frame.stored_range
        return Table(low, self(np.arange(low, high + 1)).astype(np.float32))

    def line(self) -> Line | None:
        """The chain without its padding as one line, if it is one."""
        rescale, voi = self.rules.modality, self.voi
        if not (isinstance(rescale, Rescale) and isinstance(voi, Ramp)):
            return None
        if self.rules.presentation_lut or not voi.width:
            return None
        middle = (voi.center - rescale.intercept) / rescale.slope
        gain = (-_WHITE if self.rules.inverted else _WHITE) * rescale.slope / voi.width
        if abs(middle) > _MAX_ORIGIN or abs(gain) > _MAX_GAIN:
            return None
        origin = round(middle)
        return Line(origin, gain, _WHITE / 2 + (origin - middle) * gain, 0.0, _WHITE)


def grey_chain(frame: Frame, rules: GreyRules, window: Window | None) -> GreyChain:
    return GreyChain(frame, rules, choose_voi(frame, rules, window))


def choose_voi(frame: Frame, rules: GreyRules, window: Window | None) -> Voi:
    """The request's window, the file's first, its VOI LUT, or a range. Never that of a crop."""
    if chosen := window or next(iter(rules.windows), None):
        return from_window(chosen)
    if rules.voi_lut:
        return Tabled(rules.voi_lut)
    if frame.form.bits_stored <= 8:
        count = 1 << frame.form.bits_stored
        possible = rules.modality(np.arange(count) - (count // 2 if frame.form.signed else 0))
        low, high = float(possible.min()), float(possible.max())
    else:
        low, high = frame.modality_range
    return Ramp(low / 2 + high / 2, high - low)
