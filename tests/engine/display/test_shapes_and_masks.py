"""Pixel shapes, overlays and shutters."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pydicom import uid

from tests.support.files import image, item
from tests.support.rendering import rendered, shown
from tests.support.states import COLOUR, GRAYSCALE, state

BLANK, GREY = np.zeros((9, 11), "u1"), np.full((9, 11), 100, "u1")
ROW, COLUMN = np.mgrid[1:10, 1:12]


@pytest.mark.parametrize(
    "attributes",
    [
        {"PixelSpacing": [2, 1]},
        {"ImagerPixelSpacing": [0.2, 0.1]},
        {"ImagePlanePixelSpacing": [0.8, 0.4]},
        {"PixelAspectRatio": [2, 1]},
        {
            "SharedFunctionalGroupsSequence": [
                item(PixelMeasuresSequence=[item(PixelSpacing=[2, 1])])
            ]
        },
    ],
)
def test_a_circle_is_round_when_zoomed(attributes):
    y, x = np.mgrid[:40, :80] + 0.5
    dataset = image(255 * (np.hypot(2 * y - 40, x - 40) < 30).astype("u1"), **attributes)
    disc = shown(dataset, zoom=2) > 127
    assert disc.shape == (160, 160)
    assert disc.any(0).sum() == disc.any(1).sum() == 120
    assert shown(dataset).shape == (40, 80)


def test_fine_stripes_reduce_to_flat_grey():
    stripes = np.tile(127.5 + 127.5 * np.sin(np.arange(2048) * 2 * np.pi / 2.3), (2048, 1))
    picture = shown(image(stripes.round().astype("u1")), viewport="300,300")
    assert np.abs(picture[10:-10, 10:-10] - 127.5).max() <= 2


def overlay(bits, origin=(1, 1), group=0x6000, rows=None, order="<"):
    packed = np.packbits(bits, bitorder="little").tobytes()
    words = np.frombuffer(packed + b"\0" * (len(packed) % 2), "<u2").astype(order + "u2")
    return [
        ((group, 0x10), "US", bits.shape[-2] if rows is None else rows),
        ((group, 0x11), "US", bits.shape[-1]),
        ((group, 0x50), "SS", list(origin)),
        ((group, 0x3000), "OW", words.tobytes()),
    ]


@pytest.mark.parametrize("origin", [(1, 1), (3, 8), (-1, 0), (50, 50)])
@pytest.mark.parametrize("order", "<>")
def test_an_overlay_on_blank_pixels(origin, order):
    bits = np.random.default_rng(0).random((5, 7)) < 0.5
    syntax = uid.ExplicitVRBigEndian if order == ">" else uid.ExplicitVRLittleEndian
    dataset = image(BLANK, *overlay(bits, origin, order=order), syntax=syntax)
    canvas = np.zeros((99, 99))
    canvas[9 + origin[0] :, 9 + origin[1] :][:5, :7] = 255 * bits
    assert_array_equal(shown(dataset), canvas[10:19, 10:21])
    assert not shown(dataset, overlays="false").any()


def test_an_overlay_of_several_frames():
    bits = np.stack([ROW == 2, COLUMN == 3])
    frames = ((0x6000, 0x15), "IS", 2), ((0x6000, 0x51), "US", 2)
    everywhere = overlay(ROW == 9, group=0x6002)
    dataset = image([BLANK] * 4, *overlay(bits), *frames, *everywhere, frames=True)
    for number, mask in enumerate([False, *bits, False], 1):
        assert_array_equal(shown(dataset, number), 255 * (mask | (ROW == 9)))


def test_an_overlay_in_a_spare_bit():
    module = [*overlay(ROW == 0)[:3], ((0x6000, 0x100), "US", 16), ((0x6000, 0x102), "US", 14)]
    dataset = image((ROW == 4).astype("u2") << 14, *module, BitsStored=12)
    assert_array_equal(shown(dataset), 255 * (ROW == 4))


RECTANGLE = {
    "ShutterLeftVerticalEdge": 2,
    "ShutterRightVerticalEdge": 7,
    "ShutterUpperHorizontalEdge": 3,
    "ShutterLowerHorizontalEdge": 8,
}
CIRCLE = {"CenterOfCircularShutter": [4, 6], "RadiusOfCircularShutter": 3}
IN_RECTANGLE = (COLUMN >= 2) & (COLUMN <= 7) & (ROW >= 3) & (ROW <= 8)
IN_CIRCLE = np.hypot(ROW - 4, COLUMN - 6) <= 3


@pytest.mark.parametrize(
    ("shape", "attributes", "inside"),
    [
        ("RECTANGULAR", RECTANGLE, IN_RECTANGLE),
        ("CIRCULAR", CIRCLE, IN_CIRCLE),
        (["RECTANGULAR", "CIRCULAR"], RECTANGLE | CIRCLE, IN_RECTANGLE & IN_CIRCLE),
        (
            "POLYGONAL",
            {"VerticesOfThePolygonalShutter": [1, 2, 8, 2, 8, 9]},
            (ROW <= 8) & (COLUMN >= 2) & (COLUMN <= ROW + 1),
        ),
    ],
)
def test_shutters(shape, attributes, inside):
    assert_array_equal(shown(image(GREY, ShutterShape=shape, **attributes)), 100 * inside)
    shutter = [item(ShutterShape=shape, ShutterPresentationValue=0xFFFF, **attributes)]
    enhanced = image(
        GREY, SharedFunctionalGroupsSequence=[item(FrameDisplayShutterSequence=shutter)]
    )
    assert_array_equal(shown(enhanced), np.where(inside, 100, 255))


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("in_a_state", [False, True])
def test_nothing_that_a_shutter_hides_reaches_the_picture(colour, in_a_state):
    random = np.random.default_rng(0)
    star = {"ShutterShape": "POLYGONAL", "VerticesOfThePolygonalShutter": [3, 9, 36, 4, 25, 38]}
    one = random.integers(0, 256, (40, 40, 3) if colour else (40, 40), "u1")
    hidden = shown(image(np.ones((40, 40), "u1"), **star)) == 0
    other = one.copy()
    other[hidden] = 255 - one[hidden]

    def picture(pixels, query):
        dataset = image(pixels, **{} if in_a_state else star)
        kind = COLOUR if colour else GRAYSCALE
        shutter = state([dataset], SOPClassUID=kind, **star) if in_a_state else None
        return shown(dataset, state=shutter, **query)

    for query in [
        {"zoom": 1, "viewport": "51,51"},
        {"zoom": 2.3, "kernel": "w3"},
        {"zoom": 0.4, "kernel": "h8"},
    ]:
        assert_array_equal(picture(one, query), picture(other, query))
        assert picture(one, query).any()


def test_a_bitmap_shutter_is_not_drawn_as_an_overlay():
    dataset = image(GREY, *overlay(ROW < 3), ShutterShape="BITMAP", ShutterOverlayGroup=0x6000)
    assert_array_equal(shown(dataset), 100 * (ROW >= 3))


@pytest.mark.parametrize(
    ("elements", "attributes", "word"),
    [
        (overlay(ROW > 0, rows=0), {}, "overlay 6000"),
        (overlay(ROW > 0, rows=500), {}, "overlay 6000"),
        ([], {"ShutterShape": "POLYGONAL", "VerticesOfThePolygonalShutter": [3, 3]}, "shutter"),
        ([], {"ShutterShape": "POLYGONAL"}, "shutter"),
        ([], {"ShutterShape": "RECTANGULAR", **dict.fromkeys(RECTANGLE, 0)}, "shutter"),
        (
            [],
            {"ShutterShape": "CIRCULAR", **CIRCLE, "CenterOfCircularShutter": [900, 1]},
            "shutter",
        ),
        ([], {"VOILUTSequence": [item(("LUTDescriptor", "US", [9, 0, 8]))]}, "VOI LUT"),
    ],
)
def test_a_defect_in_something_optional_is_skipped_and_named(elements, attributes, word):
    dataset = image(GREY, *elements, **attributes)
    assert_array_equal(shown(dataset), GREY)
    assert word in rendered(dataset).warnings[0]
