"""A presentation state's graphics and text, against positions that are computed here."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sinclair_engine import SinclairError, render
from tests.support.files import image, item
from tests.support.reference import assert_close
from tests.support.rendering import shown
from tests.support.states import annotation, area, graphic, marked, reference, state, text

BLACK = image(np.zeros((120, 160), "u1"))


def drawn(*objects, zoom=None, **attributes):
    return render(BLACK, zoom=zoom, presentation=marked([BLACK], *objects, **attributes))


def centroid(picture):
    y, x = np.indices(picture.shape) + 0.5
    return np.array([np.average(axis, weights=picture) for axis in (x, y)])


def bounds(picture):
    y, x = np.nonzero(picture > 60)
    return x.min(), y.min(), x.max() + 1, y.max() + 1


def turned(point, size, degrees):
    for _ in range(degrees // 90):
        point, size = np.array([size[1] - point[1], point[0]]), size[::-1]
    return point, size


def flipped(point, size, flip):
    return np.array([size[0] - point[0], point[1]]) if flip else point


@pytest.mark.parametrize(
    ("degrees", "flip"), list(itertools.product((0, 90, 180, 270), (False, True)))
)
def test_graphics_stay_in_place(degrees, flip):
    random = np.random.default_rng(degrees + flip)
    for _ in range(12):
        first, size = random.integers(-10, 40, 2), random.integers(8, 14, 2) * 10
        zoom, tall = random.choice([0.7, 1, 2.3, 6]), int(random.choice([1, 2]))
        geometry = {
            "DisplayedAreaSelectionSequence": [
                area(first.tolist(), (first + size - 1).tolist(), aspect=(tall, 1))
            ],
            "ImageRotation": degrees,
            "ImageHorizontalFlip": "Y" if flip else "N",
        }
        share, scale = random.uniform(0.2, 0.8, 2), zoom * np.array([1, tall])
        in_the_image, sides = turned(share * size * scale, size * scale, degrees)
        diamond = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (0, 1)])
        cases = [
            (
                graphic("POLYLINE", first - 1 + share * size + 6 * diamond, filled=True),
                flipped(in_the_image, sides, flip),
            ),
            (graphic("POLYLINE", share + 0.1 * diamond, "DISPLAY"), share * sides),
        ]
        rotate, mirror = random.choice([0, 90, 180, 270]), random.random() < 0.5
        query = {"zoom": zoom, "rotate": rotate} | ({"flip": "horizontal"} if mirror else {})
        for mark, point in cases:
            picture = shown(BLACK, state=marked([BLACK], mark, **geometry), **query)
            point, shape = turned(flipped(point, sides, mirror), sides, rotate)
            assert picture.shape[::-1] == pytest.approx(shape)
            assert centroid(picture) == pytest.approx(point, abs=0.15)


def test_a_pan_is_a_part_of_the_whole():
    objects = graphic("CIRCLE", [70, 50, 90, 50]), text("12.5 mm", anchor=(60, 60))
    softcopy = marked([BLACK], *objects, ImageRotation=90, ImageHorizontalFlip="Y")
    whole = render(BLACK, zoom=4, presentation=softcopy)
    part = render(BLACK, zoom=4, center=(55, 65), viewport=(120, 100), presentation=softcopy)
    assert part.any()
    assert_close(part, whole[210:310, 160:280] * 1.0, 2)


@pytest.mark.parametrize("zoom", [1, 3, 10])
def test_shapes_have_their_areas_and_lines_stay_thin(zoom):
    circle, ellipse = [80, 60, 80, 90], [50, 20, 110, 100, 88, 54, 72, 66]
    for kind, points, size in ("CIRCLE", circle, 30 * 30), ("ELLIPSE", ellipse, 50 * 10):
        picture = drawn(graphic(kind, points, filled=True), zoom=zoom)
        assert picture.sum() / 255 == pytest.approx(np.pi * size * zoom**2, rel=0.01)
        assert centroid(picture) == pytest.approx([80 * zoom, 60 * zoom], abs=0.1)
    ring = drawn(graphic("CIRCLE", circle), zoom=zoom)
    y, x = np.nonzero(ring)
    assert np.abs(np.hypot(x + 0.5 - 80 * zoom, y + 0.5 - 60 * zoom) - 30 * zoom).max() < 1.8
    assert len(set(ring.flat)) > 20
    points = np.array([(20.5, 20.5), (60.5, 90.5), (100.5, 30.5), (140.5, 80.5)])
    curve = drawn(graphic("INTERPOLATED", points), zoom=zoom)
    assert all(curve[int(y), int(x)] > 127 for x, y in points[1:3] * zoom)
    assert centroid(drawn(graphic("POINT", [10.5, 7.5]), zoom=zoom)) == pytest.approx(
        np.array([10.5, 7.5]) * zoom, abs=0.1
    )


def test_layers_have_their_order_and_colours():
    red = [round(54.29 * 655.35), round((80.81 + 128) * 257), round((69.89 + 128) * 257)]
    layers = [
        item(
            GraphicLayer="TOP", GraphicLayerOrder=2, GraphicLayerRecommendedDisplayCIELabValue=red
        ),
        item(
            GraphicLayer="LOW",
            GraphicLayerOrder=1,
            GraphicLayerRecommendedDisplayGrayscaleValue=0x8080,
        ),
    ]
    discs = [
        annotation(graphic("CIRCLE", [x, 60, x, 90], filled=True), layer=name)
        for x, name in ((60, "TOP"), (100, "LOW"))
    ]
    softcopy = state([BLACK], GraphicLayerSequence=layers, GraphicAnnotationSequence=discs)
    assert_close(
        render(BLACK, presentation=softcopy)[60, [50, 80, 110]],
        np.array([(255, 0, 0), (255, 0, 0), (128,) * 3]),
        2,
    )


def test_an_annotation_is_drawn_on_its_referenced_frames_only():
    cine = image(np.zeros((2, 20, 20), "u1"), frames=True)
    only = annotation(graphic("POINT", [9, 9]), ReferencedImageSequence=[reference(cine, 2)])
    softcopy = state([cine], GraphicAnnotationSequence=[only])
    assert [render(cine, n, presentation=softcopy).any() for n in (1, 2)] == [False, True]


@pytest.mark.parametrize("zoom", [1, 4])
def test_text_keeps_to_its_box(zoom):
    box = np.array([20, 30, 140, 60]) * zoom
    left, middle, right = (
        bounds(drawn(text("Node", (20, 30, 140, 60), justification=justified), zoom=zoom))
        for justified in ("LEFT", "CENTER", "RIGHT")
    )
    assert [left[0], (middle[0] + middle[2]) / 2, right[2]] == pytest.approx(
        np.array([20, 80, 140]) * zoom, abs=3
    )
    long = bounds(
        drawn(text("a finding that needs a few more words", (20, 30, 140, 60)), zoom=zoom)
    )
    assert (box[:2] <= long[:2]).all()
    assert (long[2:] <= box[2:]).all()


def test_text_is_never_mirrored_and_points_at_its_anchor():
    def letters(picture):
        left, top, right, bottom = bounds(picture)
        return picture[top:bottom, left:right]

    plain = letters(drawn(text("R7", anchor=(60, 50)), zoom=3))
    for geometry in {"ImageHorizontalFlip": "Y"}, {"ImageRotation": 180}:
        assert_array_equal(letters(drawn(text("R7", anchor=(60, 50)), zoom=3, **geometry)), plain)
    for visible in (False, True):
        picture = drawn(text("R7", (10, 10, 60, 30), (130, 100), visible=visible), zoom=3)
        assert picture[298:302, 388:392].any() == visible


@pytest.mark.parametrize(
    ("words", "encoding"),
    [("Größe", "ISO_IR 100"), ("Узел", "ISO_IR 144"), ("Όγκος", "ISO_IR 126")],
)
def test_text_is_read_in_the_states_character_set(words, encoding):
    encoded, unicode, other = (
        drawn(text(value, anchor=(20, 20)), SpecificCharacterSet=name)
        for value, name in ((words, encoding), (words, "ISO_IR 192"), ("?" * len(words), encoding))
    )
    assert_array_equal(encoded, unicode)
    assert (encoded != other).any()


def test_what_is_not_drawn_is_named():
    dashed = [item(LineDashingStyle="DASHED")]
    compound = annotation(CompoundGraphicSequence=[item(CompoundGraphicInstanceID=1)])
    for words, softcopy in [
        ("wrong number of points", marked([BLACK], graphic("CIRCLE", [1, 2]))),
        ("type is unknown", marked([BLACK], graphic("STAR", [1, 2]))),
        ("units", marked([BLACK], graphic("POINT", [1, 2], "MATRIX"))),
        ("graphic was not drawn", marked([BLACK], graphic("POLYLINE", [1, 2, np.nan, 4]))),
        ("dashes", marked([BLACK], graphic("POINT", [1, 2], LineStyleSequence=dashed))),
        ("neither a bounding box", marked([BLACK], text("lost"))),
        ("compound", state([BLACK], GraphicAnnotationSequence=[compound])),
        ("subtraction", state([BLACK], MaskSubtractionSequence=[item(MaskOperation="AVG_SUB")])),
    ]:
        with pytest.warns(UserWarning, match=words):
            render(BLACK, presentation=softcopy)


def test_limits():
    point = graphic("POINT", [1, 2])
    for words, softcopy in [
        ("5001 graphic and text objects", marked([BLACK], *[point] * 5001)),
        ("points", marked([BLACK], *[graphic("POLYLINE", np.ones((8000, 2)))] * 26)),
        ("bytes of text", marked([BLACK], *[text("x" * 1000, anchor=(1, 1))] * 101)),
        (
            "65 layers",
            state(
                [BLACK],
                GraphicAnnotationSequence=[annotation(point, layer=f"L{n}") for n in range(65)],
            ),
        ),
    ]:
        with pytest.raises(SinclairError, match=f"{words}, past the limit"):
            render(BLACK, presentation=softcopy)


def test_white_text_can_be_read_on_white():
    white = image(np.full((60, 80), 255, "u1"))
    assert (
        render(white, zoom=4, presentation=marked([white], text("8 mm", anchor=(9, 9)))).min() < 60
    )


@pytest.mark.parametrize(
    ("units", "given", "zoom", "expected"),
    [
        ("PIXEL", 3, 1, 3),
        ("PIXEL", 3, 4, 12),
        ("PIXEL", 0.5, 1, 1),
        ("DISPLAY", 0.05, 2, 0.05 * 120 * 2),
        ("DISPLAY", 2, 4, 2),
    ],
)
def test_a_lines_thickness_is_in_its_graphics_units(units, given, zoom, expected):
    ends = np.array([[0.2, 0.5], [0.8, 0.5]]) * ([160, 120] if units == "PIXEL" else 1)
    line = graphic("POLYLINE", ends, units, LineStyleSequence=[item(LineThickness=given)])
    across = drawn(line, zoom=zoom)[:, 80 * zoom]
    assert across.sum() / 255 == pytest.approx(expected, abs=0.3)
