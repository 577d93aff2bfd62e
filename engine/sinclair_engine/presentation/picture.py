"""From a decoded frame and a state to the finished pixels of one view."""

from dataclasses import replace
from functools import cached_property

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
from sinclair_engine.jobs.cost import HEAVY_SECONDS, Cost
from sinclair_engine.presentation.area import Area
from sinclair_engine.presentation.drawing_cost import (
    checked,
    of_counts,
    of_reading,
    of_shutter,
    of_texts,
)
from sinclair_engine.presentation.graphics import Run, cost_of_runs, draw_graphics, runs_of
from sinclair_engine.presentation.layers import Layer, read_layers
from sinclair_engine.presentation.lettering import write_text
from sinclair_engine.presentation.luts import under_the_state
from sinclair_engine.presentation.state import AppliedState, PresentationState
from sinclair_engine.request import RenderRequest
from sinclair_engine.resample.geometry import check_size
from sinclair_engine.runtime.cancellation import stop_if_cancelled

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
        self._counts = state.objects, state.points
        self.warnings: list[CodedWarning] = []
        with parsing():
            self._state = AppliedState(state, instance.header.attributes, number)
            self._area = Area.of(self._state, instance, self.warnings)
        self._of_area = self._area.lay_out(request.view)
        check_size(self._of_area, instance.options.max_output_pixels, request.format.max_side)
        self.layout = self._area.on_the_image(self._of_area, instance.form)

    def cost(self) -> Cost:
        """Of its graphics, its text and its shutter. It raises if they would take too long."""
        if (reading := of_reading(*self._counts)).seconds > HEAVY_SECONDS:
            return reading.plus(of_counts(*self._counts))  # even to plan it is large work
        with parsing():
            return reading.plus(self._planned(read_layers(self._state, None, self._locate, []))[1])

    def paint(self, frame: Frame) -> tuple[Bytes, bytes | None]:
        state, request, warnings = self._state, self._request, self.warnings
        with parsing():
            layers = read_layers(state, frame if request.overlays else None, self._locate, warnings)
            runs = self._planned(layers)[0]
            index, aspect = state.index, self._area.aspect
            shutter = read_shutter(
                state.root, frame.form, index, frame.pixels, aspect, warnings, tight=True
            )
            frame = replace(under_the_state(frame, state, warnings), shutter=shutter)
            warnings += not_applied_of_a_state(state.root)
        picture, profile = paint(frame, self.layout, request, self._instance.options)
        return self._draw(picture, layers, runs) if layers else picture, profile

    def _locate(self, points: Doubles, units: str) -> Doubles:
        in_area = points - self._area.corner if units == "PIXEL" else self._area.unturned(points)
        return self._of_area.locate(in_area)

    @cached_property
    def _corners(self) -> Doubles:
        """The displayed area's. Sizes follow it, not the picture, so that tiles and pans agree."""
        return np.sort(self._locate(np.array([[0.0, 0.0], [1.0, 1.0]]), "DISPLAY"), axis=0)

    @cached_property
    def _line_width(self) -> float:
        side = np.ptp(self._corners, axis=0).min()
        return float(min(max(side / _LINES_IN_AN_AREA, _THINNEST), _THICKEST))

    def _planned(self, layers: list[Layer]) -> tuple[list[list[Run]], Cost]:
        size = self.layout.size
        runs = [runs_of(layer.graphics, self._line_width, size) for layer in layers]
        costs = [
            of_shutter(self._state.root, self._instance.form.rows),
            *(cost_of_runs(of_layer, size) for of_layer in runs),
            *(of_texts(layer.texts, self._corners, size) for layer in layers),
        ]
        in_turn = Cost(sum(cost.seconds for cost in costs), max(cost.nbytes for cost in costs))
        return runs, checked(in_turn)

    def _draw(self, picture: Bytes, layers: list[Layer], runs: list[list[Run]]) -> Bytes:
        colours = [colour for layer in layers for colour in layer.colours]
        in_colour = picture.ndim == 3 or any(len(set(colour)) > 1 for colour in colours)
        image = Image.fromarray(picture).convert("RGB" if in_colour else "L")
        area, width = self._corners, self._line_width
        for layer, of_layer in zip(layers, runs, strict=True):
            for plane in layer.overlays:
                stop_if_cancelled()
                opacity = self.layout.place(opacity_of(plane, self.layout, self._request.kernel))
                ink = layer.colour if in_colour else layer.colour[0]
                image.paste(ink, mask=Image.fromarray(opacity))
            draw_graphics(image, of_layer, width)
            arrows = []
            for text in layer.texts:
                stop_if_cancelled()
                arrows += write_text(image, text, area, self.warnings)
            draw_graphics(image, runs_of(arrows, width, image.size), width)
        (left, top), (right, bottom) = np.rint(area).clip(0, image.size).astype(int)
        drawn = np.zeros_like(whole := np.asarray(image))
        drawn[top:bottom, left:right] = whole[top:bottom, left:right]
        return drawn
