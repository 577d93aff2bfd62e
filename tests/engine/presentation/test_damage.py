"""A damaged presentation state gives a picture or a named error, and never a crash."""

import copy
import random
from contextlib import suppress

import numpy as np
import pytest

from sinclair_engine import SinclairError, render
from tests.support.files import image, item
from tests.support.states import area, graphic, marked, text, window

IMAGE = image(np.arange(1200, dtype="u2").reshape(30, 40))
WHOLE = marked(
    [IMAGE],
    graphic("ELLIPSE", [5, 9, 25, 9, 15, 5, 15, 13], filled=True),
    graphic("INTERPOLATED", [0.1, 0.1, 0.5, 0.7, 0.9, 0.2], "DISPLAY"),
    graphic("CIRCLE", [9, 9, 12, 9], LineStyleSequence=[item(LineThickness=2)]),
    text("two\r\nlines", (2, 2, 30, 20), (35, 25), visible=True),
    text("one", anchor=(3, 3)),
    DisplayedAreaSelectionSequence=[
        area((2, 2), (38, 28), "MAGNIFY", PresentationPixelMagnificationRatio=2)
    ],
    GraphicLayerSequence=[
        item(
            GraphicLayer="A",
            GraphicLayerOrder=1,
            GraphicLayerRecommendedDisplayCIELabValue=[9, 9, 9],
        )
    ],
    SoftcopyVOILUTSequence=[window(500, 900, IMAGE, frames=1)],
    RescaleSlope=2,
    RescaleIntercept=3,
    ImageRotation=90,
    ShutterShape=["CIRCULAR", "POLYGONAL"],
    CenterOfCircularShutter=[15, 20],
    RadiusOfCircularShutter=14,
    VerticesOfThePolygonalShutter=[1, 1, 1, 40, 30, 20],
)
WHOLES = [0, 1, 3, 60_000]
NUMBERS = {"US": WHOLES, "DS": [0, -1, 1e30], "FL": [0, -1, 1e-30, 9e6, 1e30, np.nan, np.inf]}
NUMBERS |= {vr: [*WHOLES, -1, -(2**31) + 1, 2**31 - 1] for vr in ("IS", "SL")}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_damage_is_survived():
    chance, pictures = random.Random(0), 0
    for _ in range(150):
        damaged = copy.deepcopy(WHOLE)
        for element in chance.sample(
            [entry for entry in damaged.iterall() if entry.tag.group > 0x10], 3
        ):
            count = chance.choice([0, 1, *[element.VM] * 4, element.VM + 1])
            choices = NUMBERS.get(element.VR)
            element.value = chance.choices(choices, k=count) if choices and count else None
        view = chance.choice([{}, {"zoom": 3}, {"viewport": (70, 50)}])
        with suppress(SinclairError):
            pictures += render(IMAGE, presentation=damaged, **view).size > 0
    assert pictures > 100
