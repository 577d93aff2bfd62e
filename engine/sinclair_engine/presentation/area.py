"""A state's geometry: the displayed area, rotated and then flipped (PS3.3 C.10.4 and C.10.6).

A request's view applies to the result, which is called the presented picture.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.dicom.spacing import usable_pair
from sinclair_engine.display.instance import Instance
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.presentation.state import AppliedState
from sinclair_engine.request import MAX_ZOOM, MIN_ZOOM, Region, View
from sinclair_engine.resample.geometry import cropped, exact, lay_out, whole_pixels
from sinclair_engine.resample.grid_layout import Grid
from sinclair_engine.resample.tap_plan import Axis

_FAR = 1 << 20


@dataclass(frozen=True)
class Area:
    corner: tuple[int, int]  # in the image's pixel edges; it may lie outside the image
    size: tuple[int, int]
    aspect: Fraction
    magnification: float | None
    turns: int
    flipped: bool

    @staticmethod
    def of(state: AppliedState, instance: Instance, warnings: list[CodedWarning]) -> "Area":
        degrees = state.root.integer("ImageRotation") % 360
        flipped = state.root.text("ImageHorizontalFlip").upper() == "Y"
        if degrees % 90:
            message = "the state's rotation was not applied: it is no quarter turn"
            warnings.append(CodedWarning("not-applied", message))
        size = instance.form.columns, instance.form.rows
        aspect = instance.aspect(state.index)
        whole = Area((0, 0), size, aspect, None, 0 if degrees % 90 else degrees // 90, flipped)
        item = next(state.items("DisplayedAreaSelectionSequence"), None)
        return _selected(whole, item, warnings) if item else whole

    @property
    def presented_size(self) -> tuple[int, int]:
        return self.size[::-1] if self.turns % 2 else self.size

    def unturned(self, shares: Doubles) -> Doubles:
        """From shares of the presented picture to pixel edges of the area as it is stored."""
        x, y = shares[..., 0], shares[..., 1]
        x = 1 - x if self.flipped else x
        for _ in range(self.turns):
            x, y = y, 1 - x
        return np.asarray(np.stack([x, y], axis=-1) * self.size)

    def lay_out(self, view: View) -> Grid:
        """Of the area, as if it were a frame."""
        unturned = self._unturned_view(view)
        if view.zoom is None and (self.magnification or view.viewport is None):
            unturned = self._magnified(unturned)
        layout = None if unturned.rotate % 90 else lay_out(unturned, *self.size, self.aspect)
        if not isinstance(layout, Grid):
            raise InvalidRequestError("a presentation state is rotated by quarter turns only")
        return layout

    def on_the_image(self, layout: Grid, form: PixelFormat) -> Grid:
        axes = zip((layout.across, layout.down), self.corner, strict=True)
        moved = [Axis(axis.start + at, axis.step, axis.count) for axis, at in axes]
        return cropped(layout, moved, [form.columns, form.rows])

    def _unturned_view(self, view: View) -> View:
        """A view flips first and then rotates, and a flip turns a rotation round."""
        degrees = 90 * self.turns * (-1 if self.flipped != (view.flip_x != view.flip_y) else 1)
        center, region = view.center, view.region
        if center:
            x, y = self.unturned(np.divide(center, self.presented_size)).round(6).tolist()
            center = x, y
        if region:
            assert region.relative
            corners = np.array([region[:2], np.add(region[:2], np.array(region[2:4]))])
            ends = self.unturned(corners).round(6)
            region = Region(*ends.min(axis=0).tolist(), *np.ptp(ends, axis=0).round(6).tolist())
        flip_x = view.flip_x != self.flipped
        return replace(
            view, center=center, region=region, flip_x=flip_x, rotate=view.rotate + degrees
        )

    def _magnified(self, view: View) -> View:
        """What does not fit the viewport is cropped about its middle."""
        zoom, (x, y, *sides, _) = self.magnification or 1.0, view.region or Region()
        width, height = (side or whole for side, whole in zip(sides, self.size, strict=True))
        pixel = max(1 / self.aspect, Fraction(1)), max(self.aspect, Fraction(1))
        size = [
            whole_pixels(exact(n) * side * exact(zoom))
            for n, side in zip((width, height), pixel, strict=True)
        ]
        turned = size[::-1] if view.rotate % 180 else size
        across, down = map(min, turned, view.viewport or (math.inf,) * 2)
        middle = x + width / 2, y + height / 2
        return replace(
            view, zoom=zoom, viewport=(int(across), int(down)), center=middle, region=None
        )


def _selected(whole: Area, item: Attributes, warnings: list[CodedWarning]) -> Area:
    ends = [item.numbers(f"DisplayedArea{name}HandCorner") for name in ("TopLeft", "BottomRight")]
    by_slide = item.text("PixelOriginInterpretation").upper() == "VOLUME"
    if by_slide or not all(len(end) == 2 and max(map(abs, end)) < _FAR for end in ends):
        message = "the displayed area was not applied: it is malformed, or is of a whole slide"
        warnings.append(CodedWarning("not-applied", message))
        return whole
    # The corners are pixels, from 1. They are named for where they end up, so may be any two.
    left, top = (np.min(ends, axis=0) - 1).astype(int).tolist()
    width, height = (np.ptp(ends, axis=0) + 1).astype(int).tolist()
    area = replace(whole, corner=(left, top), size=(width, height))
    given = item.numbers("PresentationPixelSpacing") or item.numbers("PresentationPixelAspectRatio")
    if pixel := usable_pair(given):
        area = replace(area, aspect=Fraction(pixel[0] / pixel[1]).limit_denominator(1000))
    mode = item.text("PresentationSizeMode").upper()
    ratio = item.number("PresentationPixelMagnificationRatio")
    if mode == "MAGNIFY" and ratio and MIN_ZOOM <= ratio <= MAX_ZOOM:
        return replace(area, magnification=round(ratio, 6))
    if mode == "TRUE SIZE":
        message = "true size depends on the screen, so the displayed area is scaled to fit"
        warnings.append(CodedWarning("not-applied", message))
    elif mode not in ("", "SCALE TO FIT"):
        message = "the state's size mode or magnification was not applied"
        warnings.append(CodedWarning("not-applied", message))
    return area
