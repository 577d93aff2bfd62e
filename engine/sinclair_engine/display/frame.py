"""A decoded frame, with all that is needed to show it. This is what the frame cache holds."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sinclair_engine.arrays import Bytes, Doubles, Mask, Pixels
from sinclair_engine.coded_warning import Warnings
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.display.grey_rules import GreyRules
from sinclair_engine.display.lut_sequence import Lut
from sinclair_engine.display.pseudo_colour import PseudoColour
from sinclair_engine.display.shutter import Shutter
from sinclair_engine.request import Scale
from sinclair_engine.resample.loops.padding import Padding, fill
from sinclair_engine.resample.luts import Luts


class Windowed(NamedTuple):
    pixels: Pixels
    luts: Luts
    padding: Padding | None = None  # still to be painted black


@dataclass
class Frame:
    pixels: Pixels
    """Stored values for grey; RGB for colour."""

    form: PixelFormat
    grey: GreyRules | None
    profile: bytes | None = None
    shutter: Shutter | None = None
    overlay: Mask | None = None
    warnings: Warnings = ()
    pseudo_colour: PseudoColour | None = None
    indices: Pixels | None = None
    """The stored values, where `pixels` holds the colours of a palette."""

    overlay_planes: dict[int, Bytes | None] = field(default_factory=dict)
    """What `overlay` is joined from, for a presentation state that shows only some."""

    holds_labels: bool = False
    computed: bool = False
    """Whether the pixels are computed 32-bit floats, such as a volume's plane."""

    latest: dict[Hashable, Windowed] = field(default_factory=dict)
    """What was worked out for the last window."""

    @property
    def nbytes(self) -> int:
        """With what has been made from it so far: the filled copies, and the last window."""
        filled, padding = vars(self).get("filled", (None, None))
        arrays: list[Any] = [self.pixels, self.indices, self.overlay, filled, *(padding or ())]
        arrays += vars(self).get("visible"), self.shutter and self.shutter.hidden
        arrays.append(self.pseudo_colour and self.pseudo_colour.table)
        arrays += self.overlay_planes.values()
        for pixels, luts, _ in self.latest.values():
            arrays += pixels, luts.after, getattr(luts.before, "values", None)
        sizes = {id(array): array.nbytes for array in arrays if array is not None}
        return sum(sizes.values()) + (48 << 10)

    def is_padding(self, stored: Pixels) -> Mask:
        """Padding, and NaN, which has no brightness either."""
        mask = np.isnan(stored) if stored.dtype.kind == "f" else np.zeros(stored.shape, np.bool_)
        if self.grey and self.grey.padding:
            low, high = self.grey.padding
            mask |= (stored >= low) & (stored <= high)
        return np.asarray(mask)

    @cached_property
    def visible(self) -> Pixels:
        """With what a shutter hides replaced, or else a kernel would carry it into the opening."""
        return fill(self.pixels, self.shutter.hidden)[0] if self.shutter else self.pixels

    @cached_property
    def filled(self) -> tuple[Pixels, Padding | None]:
        """With its padding replaced too, and where that is."""
        mask = self.is_padding(self.visible) if self.may_hold_padding else None
        return fill(self.visible, mask) if mask is not None and mask.any() else (self.visible, None)

    @property
    def may_hold_padding(self) -> bool:
        return self.form.floating or bool(self.grey and self.grey.padding)

    @cached_property
    def stored_range(self) -> tuple[int, int]:
        """The least and greatest whole-number values, padding included."""
        return int(self.pixels.min()), int(self.pixels.max())

    @cached_property
    def modality_range(self) -> Scale | None:
        """The least and greatest modality values in the whole frame, without the padding."""
        assert self.grey
        values = self.pixels
        if self.may_hold_padding:
            values = values[np.isfinite(values) & ~self.is_padding(values)]
        if not values.size:
            return None
        # A table need not be monotonic, so its extremes may lie anywhere.
        tabled = isinstance(self.grey.modality, Lut)
        candidates = np.unique(values) if tabled else np.array([values.min(), values.max()])
        mapped: Doubles = self.grey.modality(candidates)
        return Scale(float(mapped.min()), float(mapped.max()))
