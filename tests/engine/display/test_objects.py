"""What each of PS3.3's image objects means by its values, and what it is only warned of."""

import subprocess

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pydicom import uid

from sinclair_engine.errors import InvalidRequestError
from tests.support.files import decode, image, item, save, to_bytes
from tests.support.objects import lut_item, palette_elements
from tests.support.peers import program
from tests.support.reference import assert_close, windowed, zoomed
from tests.support.rendering import rendered, shown

RAMP = np.arange(1024, dtype="u2").reshape(32, 32)
LABEL_MAP = "1.2.840.10008.5.1.4.1.1.66.7"


@pytest.mark.parametrize(
    "kind", [uid.XRayAngiographicImageStorage, uid.XRayRadiofluoroscopicImageStorage]
)
def test_angiography_and_fluoroscopy_do_not_show_beam_intensity(kind, tmp_path):
    to_intensity = [lut_item(10 * 100 ** np.linspace(0, 1, 1024))]
    window = {"WindowCenter": 512, "WindowWidth": 1024}
    dataset = image(RAMP, SOPClassUID=kind, ModalityLUTSequence=to_intensity, **window)
    assert_close(shown(dataset), windowed(RAMP, 512, 1024))
    command = ["--write-png", "+Wi", "1", save(dataset, tmp_path / "a"), tmp_path / "a.png"]
    subprocess.run([program("dcmj2pnm"), *command], check=True)
    assert_close(shown(dataset), decode((tmp_path / "a.png").read_bytes()) * 1.0, 1)


def test_voi_picks_any_of_the_files_windows_and_tables():
    curves = [np.linspace(0, 1, 1024) ** power for power in (0.5, 2)]
    dataset = image(
        RAMP,
        WindowCenter=[512, 300, 700],
        WindowWidth=[1024, 200, 500],
        VOILUTSequence=[lut_item(65535 * curve) for curve in curves],
    )
    expected = [windowed(RAMP, *pair) for pair in [(512, 1024), (300, 200), (700, 500)]]
    for number, levels in enumerate(expected + [255 * curve[RAMP] for curve in curves], 1):
        assert_close(shown(dataset, voi=number), levels)
    for query, words in [
        ({"voi": 6}, "the 5"),
        ({"voi": 0}, "1"),
        ({"voi": 1, "window": "1,2"}, "one"),
    ]:
        with pytest.raises(InvalidRequestError, match=words):
            shown(dataset, **query)


def test_a_width_of_one_is_a_threshold_only_for_whole_numbers():
    window, shares = {"WindowCenter": 0.5, "WindowWidth": 1}, RAMP / 1024
    assert_close(shown(image(shares.astype("f4"), **window)), 255 * shares)
    assert_close(shown(image(RAMP, RescaleSlope=1 / 1024, **window)), 255 * shares)
    assert_array_equal(shown(image(RAMP), window="500.5,1"), 255 * (RAMP > 500))


COLOURS = np.stack([np.arange(256), np.full(256, 40), np.arange(256)[::-1]], axis=1)


@pytest.mark.parametrize("query", [{}, {"window": "100,50"}, {"kernel": "w3"}])
def test_a_supplemental_palette_colours_the_values_from_its_first(query):
    attributes = {"WindowCenter": 256, "WindowWidth": 512, "PixelPresentation": "COLOR"}
    dataset = image(RAMP, *palette_elements(COLOURS, 600), **attributes)
    grey = windowed(RAMP, *((100, 50) if "window" in query else (256, 512)))
    colour = COLOURS[np.clip(RAMP.astype(int) - 600, 0, 255)]
    expected = np.where(RAMP[..., None] < 600, grey[..., None], colour)
    assert_close(shown(dataset, zoom=2, **query), zoomed(expected, 2, query.get("kernel", "h2")))


def test_each_frame_of_a_mixed_object_says_whether_it_has_colour():
    groups = [
        item(MRImageFrameTypeSequence=[item(PixelPresentation=term)])
        for term in ("MONOCHROME", "COLOR")
    ]
    attributes = {"PixelPresentation": "MIXED", "PerFrameFunctionalGroupsSequence": groups}
    dataset = image([RAMP] * 2, *palette_elements(COLOURS, 600), frames=True, **attributes)
    assert [shown(dataset, frame).ndim for frame in (1, 2)] == [2, 3]


def test_a_parametric_map_spreads_its_palette_over_its_range():
    ends = [item(MinimumStoredValueMapped=-1.0, MaximumStoredValueMapped=4.1)]
    dataset = image(
        np.array([[-9, -1, 0, 4.1, 9]], "f4"),
        *palette_elements(COLOURS, 0),
        PixelPresentation="COLOR_RANGE",
        SharedFunctionalGroupsSequence=[item(StoredValueColorRangeSequence=ends)],
    )
    assert_array_equal(shown(dataset)[0], COLOURS[[0, 0, 50, 255, 255]])


def segmentation(pixels, kind, count, colours=(), **attributes):
    listed = [item(SegmentNumber=n + 1, SegmentLabel=f"s{n}") for n in range(count)]
    for segment, colour in zip(listed, colours, strict=False):
        segment.RecommendedDisplayCIELabValue = colour
    per_frame = [
        item(SegmentIdentificationSequence=[item(ReferencedSegmentNumber=n + 1)])
        for n in range(len(pixels))
    ]
    return image(
        pixels,
        frames=True,
        SOPClassUID=LABEL_MAP if kind == "LABELMAP" else uid.SegmentationStorage,
        SegmentationType=kind,
        SegmentSequence=listed,
        PerFrameFunctionalGroupsSequence=per_frame,
        **attributes,
    )


def colours_in(picture):
    return set(map(tuple, picture.reshape(-1, 3).tolist()))


def assert_distinct(colours):
    colours = np.array([*colours, (0, 0, 0)], int)
    distances = np.abs(colours[:, None] - colours).max(axis=2) + 999 * np.eye(len(colours))
    assert distances.min() >= 20
    assert colours[:-1].max(axis=1).min() > 128


LABELS = np.random.default_rng(0).integers(0, 21, (1, 40, 40))
VIEWS = [{"zoom": 2.3}, {"zoom": 0.3}, {"zoom": 3, "rotate": 20}, {"zoom": 0.2, "rotate": 20}]


@pytest.mark.parametrize("kind", ["u1", "u2"])
@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("kernel", ["h2", "w3", "nearest"])
def test_a_label_map_has_a_colour_for_each_segment_and_no_other(kind, view, kernel):
    dataset = segmentation(LABELS.astype(kind), "LABELMAP", 20)
    stored = shown(dataset)
    each = [colours_in(stored[LABELS[0] == label]) for label in range(21)]
    assert each[0] == {(0, 0, 0)}
    assert_distinct([colour for (colour,) in each[1:]])
    result = rendered(dataset, kernel=kernel, **view)
    assert colours_in(decode(result.body)) <= colours_in(stored)
    assert bool(result.warnings) == (kernel != "nearest")


# sRGB's red is L 54.29, a 80.80, b 69.89 under D50.
RED = [round(54.29 * 655.35), round((80.80 + 128) * 257), round((69.89 + 128) * 257)]


def test_a_recommended_colour_is_used_once():
    picture = shown(segmentation(np.array([[[0, 1, 2]]], "u1"), "LABELMAP", 2, [RED, RED]))
    assert_close(picture[0, 1], np.array([255.0, 0, 0]), 2)
    assert_distinct(picture[0, 1:])


def test_binary_and_fractional_segments():
    mask = np.array([[[0, 1]]] * 3, "u1")
    assert shown(segmentation(mask[:1], "BINARY", 1)).tolist() == [[0, 255]]
    several = segmentation(mask, "BINARY", 3)
    assert_distinct([shown(several, frame)[0, 1] for frame in (1, 2, 3)])
    shares = np.array([[[0, 20, 100]]] * 2, "u1")
    one = segmentation(shares[:1], "FRACTIONAL", 1, MaximumFractionalValue=100)
    assert shown(one).tolist() == [[0, 51, 255]]
    two = segmentation(shares, "FRACTIONAL", 2, [RED], MaximumFractionalValue=100)
    assert_close(shown(two)[0], np.outer([0, 51, 255], [1.0, 0, 0]), 2)


def test_a_window_shows_a_label_maps_numbers_as_grey():
    dataset = segmentation(LABELS.astype("u1"), "LABELMAP", 20)
    assert_close(shown(dataset, window="10,20"), windowed(LABELS[0], 10, 20))


def test_a_shutter_on_a_colour_frame_has_its_colour():
    circle = {"CenterOfCircularShutter": [5, 5], "RadiusOfCircularShutter": 2}
    shutter = {"ShutterShape": "CIRCULAR", "ShutterPresentationColorCIELabValue": RED}
    picture = shown(image(np.zeros((9, 9, 3), "u1"), **shutter, **circle))
    assert_close(picture[[0, 4], [0, 4]], np.array([[255.0, 0, 0], [0, 0, 0]]), 2)


def test_a_colour_space_that_is_only_named():
    """Adobe RGB's 219, 0, 0 is sRGB's red."""
    dataset = image(np.full((2, 2, 3), (219, 0, 0), "u1"), ColorSpace="ADOBERGB")
    assert_close(shown(dataset)[0, 0], np.array([255.0, 0, 0]), 2)


MASK = [item(MaskOperation="AVG_SUB", MaskFrameNumbers=1)]


def frames_2_to_3(**attributes):
    return {"FrameDisplaySequence": [item(StartTrim=2, StopTrim=3, **attributes)]}


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ({"MaskSubtractionSequence": MASK, "RecommendedViewingMode": "SUB"}, "subtraction"),
        ({"MaskSubtractionSequence": MASK}, "subtraction"),
        ({"MaskSubtractionSequence": MASK, "RecommendedViewingMode": "NAT"}, None),
        ({"MaskSubtractionSequence": [item(MaskOperation="NONE")]}, None),
        (frames_2_to_3(RecommendedViewingMode="SUB"), "subtraction"),
        (frames_2_to_3(DisplayFilterPercentage=30.0), "edge enhancement"),
        (frames_2_to_3(SkipFrameRangeFlag="SKIP"), "skipping"),
        ({"FrameDisplaySequence": [item(StartTrim=3, SkipFrameRangeFlag="SKIP")]}, None),
        ({"PresentationIntentType": "FOR PROCESSING"}, "for processing"),
        ({"PresentationIntentType": "FOR PRESENTATION"}, None),
        ({"GraphicAnnotationSequence": [item(GraphicLayer="A")]}, "annotations"),
        ({"SoftcopyVOILUTSequence": [item(WindowCenter=1)]}, "softcopy VOI"),
        ({"DisplayedAreaSelectionSequence": [item(PresentationSizeMode="MAGNIFY")]}, "area"),
        ({"ROIContourSequence": [item(ReferencedROINumber=1)]}, "contours"),
        ({"EnhancedPaletteColorLookupTableSequence": [item(DataPathID="PRIMARY")]}, "blending"),
        ({"MultiFramePresentationSequence": [item(RecommendedViewingMode="SUB")]}, "presentation"),
        ({"ImageRotation": 90}, "rotation"),
        ({"ImageHorizontalFlip": "Y"}, "flip"),
        ({"PresentationLUTShape": "LIN OD"}, "Shape"),
        ({"PixelPresentation": "COLOR_REF"}, "palette"),
        ({"PixelPresentation": "COLOR_RANGE"}, "palette was skipped"),
        ({"PixelPresentation": "COLOR"}, "palette was skipped"),
        ({"OpticalPathSequence": [item(PaletteColorLookupTableSequence=MASK)]}, "optical path"),
        ({"PerFrameFunctionalGroupsSequence": [item()]}, "functional group"),
        ({"WindowCenter": 128, "WindowWidth": 256, "VOILUTFunction": "GAMMA"}, "Function"),
    ],
)
def test_what_is_not_applied_is_named(attributes, words):
    pixels = np.random.default_rng(0).integers(0, 256, (3, 4, 4), "u1")
    result = rendered(image(pixels, frames=True, **attributes), 2)
    assert_array_equal(decode(result.body), pixels[1])
    assert [words in warning for warning in result.warnings] == ([True] if words else [])


def test_curves_unknown_colour_spaces_and_what_an_animation_leaves_out():
    pixels = np.zeros((4, 2, 2, 3), "u1")
    assert "curves" in rendered(image(pixels[0], (0x50003000, "OW", b"ab"))).warnings[0]
    assert "sRGB" in rendered(image(pixels[0], ColorSpace="DISPLAYP3")).warnings[0]
    cine = image(pixels, frames=True, StartTrim=2, PreferredPlaybackSequencing=1)
    assert not rendered(cine).warnings
    trim, sweep = rendered(cine, media_type="image/gif").warnings
    assert "trim" in trim
    assert "back and forth" in sweep


def test_a_malformed_sequence_that_is_not_applied_does_not_stop_the_picture():
    data = to_bytes(image(RAMP, ("GraphicAnnotationSequence", "OB", b"junk")))
    result = rendered(data.replace(b"\x70\0\1\0OB", b"\x70\0\1\0SQ"))
    assert_close(decode(result.body), RAMP * (255 / 1023))
    assert "not" in result.warnings[0]
