"""The codes are a public promise, so they are pinned here to files that cause them."""

import numpy as np
import pytest
from pydicom import uid

from sinclair_engine import render_volume
from tests.support.acquisitions import acquisition, mosaic
from tests.support.files import image, item
from tests.support.pet import Scan
from tests.support.rendering import rendered
from tests.support.volumes import slices

GREY = np.arange(16, dtype="u2").reshape(4, 4)
SKIPPED = item(StartTrim=1, StopTrim=1, SkipFrameRangeFlag="SKIP")
OF_A_FRAME = {
    "not-applied": lambda: image(GREY, ImageRotation=90),
    "for-processing": lambda: image(GREY, PresentationIntentType="FOR PROCESSING"),
    "skip-recommended": lambda: image(GREY, FrameDisplaySequence=[SKIPPED]),
    "shutter-skipped": lambda: image(GREY, ShutterShape="CIRCULAR"),
    "overlay-skipped": lambda: image(GREY, (0x60000010, "US", 0)),
    "lut-skipped": lambda: image(GREY, WindowCenter=8, WindowWidth=0),
    "window-assumed": lambda: image(GREY, WindowCenter=8, WindowWidth=9, VOILUTFunction="LOG"),
    "polarity-assumed": lambda: image(GREY, PresentationLUTShape="INVERSE"),
    "colour-space-assumed": lambda: image(np.zeros((4, 4, 3), "u1"), ICCProfile=b"none"),
    "suv-assumed": lambda: Scan().slice(drug={"RadionuclideTotalDose": 300}),
}
OF_A_VOLUME = {
    "several-volumes": lambda: acquisition(1, EchoNumbers=1) + acquisition(2, EchoNumbers=2),
    "not-in-volume": lambda: [*acquisition(1), image(GREY)],
    "kernel-replaced": lambda: acquisition(1, SOPClassUID=uid.SegmentationStorage),
    "slices-missing": lambda: acquisition(1, [0, 2, 4, 6, 20, 22, 24, 26]),
    "positions-assumed": lambda: [mosaic(list(slices(depths=range(4))), csa=False)],
}


@pytest.mark.parametrize("code", OF_A_FRAME)
def test_a_frames_warning_has_its_code(code):
    assert [warning.code for warning in rendered(OF_A_FRAME[code]()).warnings] == [code]


@pytest.mark.parametrize("code", OF_A_VOLUME)
def test_a_volumes_warning_has_its_code(code):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030 - the code is checked, not the text
        render_volume(OF_A_VOLUME[code](), "f")
    assert [warning.message.args[0].code for warning in caught] == [code]
