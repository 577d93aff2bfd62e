"""From a decoded frame and a state to the finished pixels of one view."""

from dataclasses import replace

import numpy as np
from PIL import Image

from sinclair_engine.arrays import Bytes, Doubles
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.header import parsing
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.instance import Instance
from sinclair_engine.display.not_applied import not_applied_of_a_state
from sinclair_engine.display.paint import opacity_of, paint
from sinclair_engine.display.shutter import read_shutter
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.presentation.area import Area
from sinclair_engine.presentation.graphics import draw_graphics
from sinclair_engine.presentation.layers import Layer, read_layers
from sinclair_engine.presentation.lettering import write_text
from sinclair_engine.presentation.luts import under_the_state
from sinclair_engine.presentation.state import AppliedState, PresentationState
from sinclair_engine.request import RenderRequest
from sinclair_engine.resample.geometry import check_size

_THINNEST, _THICKEST, _LINES_IN_AN_AREA = 1.5, 3.0, 600


class Presentation:
    """One frame under a state, as a request views it. Making one checks it, and decodes nothing."""

    def __init__(
        self, state: PresentationState, instance: Instance, number: int, request: RenderRequest
    ) -> None:
        if request.window or request.voi:
            raise InvalidRequestError("a presentation state has its own window; leave yours out")
        if request.view.region and not request.view.region.relative:
            raise InvalidRequestError("a presentation state has its own area; give viewport=vw,vh")
        self._instance, self._request = instance, request
        self.warnings: list[CodedWarning] = []
        with parsing():
            self._state = AppliedState(state, instance.header.attributes, number)
            self._area = Area.of(self._state, instance, self.warnings)
        self._of_area = self._area.lay_out(request.view)
        check_size(self._of_area, instance.options.max_output_pixels, request.format.max_side)
        self.layout = self._area.on_the_image(self._of_area, instance.form)

    def paint(self, frame: Frame) -> tuple[Bytes, bytes | None]:
        state, request, warnings = self._state, self._request, self.warnings
        with parsing():
            layers = read_layers(state, frame, self._locate, request.overlays, warnings)
            index, aspect = state.index, self._area.aspect
            shutter = read_shutter(
                state.root, frame.form, index, frame.pixels, aspect, warnings, tight=True
            )
            frame = replace(under_the_state(frame, state, warnings), shutter=shutter)
            warnings += not_applied_of_a_state(state.root)
        picture, profile = paint(frame, self.layout, request, self._instance.options)
        return self._draw(picture, layers) if layers else picture, profile

    def _locate(self, points: Doubles, units: str) -> Doubles:
        in_area = points - self._area.corner if units == "PIXEL" else self._area.unturned(points)
        return self._of_area.locate(in_area)

    def _draw(self, picture: Bytes, layers: list[Layer]) -> Bytes:
        """Sizes follow the displayed area, not the picture, so that tiles and pans agree."""
        colours = [colour for layer in layers for colour in layer.colours]
        in_colour = picture.ndim == 3 or any(len(set(colour)) > 1 for colour in colours)
        image = Image.fromarray(picture).convert("RGB" if in_colour else "L")
        area = np.sort(self._locate(np.array([[0.0, 0.0], [1.0, 1.0]]), "DISPLAY"), axis=0)
        width = min(max(np.ptp(area, axis=0).min() / _LINES_IN_AN_AREA, _THINNEST), _THICKEST)
        for layer in layers:
            for plane in layer.overlays:
                opacity = self.layout.place(opacity_of(plane, self.layout, self._request.kernel))
                ink = layer.colour if in_colour else layer.colour[0]
                image.paste(ink, mask=Image.fromarray(opacity))
            if layer.graphics:
                draw_graphics(image, layer.graphics, width)
            arrows = []
            for text in layer.texts:
                arrows += write_text(image, text, area, self.warnings)
            if arrows:
                draw_graphics(image, arrows, width)
        (left, top), (right, bottom) = np.rint(area).clip(0, image.size).astype(int)
        drawn = np.zeros_like(whole := np.asarray(image))
        drawn[top:bottom, left:right] = whole[top:bottom, left:right]
        return drawn
