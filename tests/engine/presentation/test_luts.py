"""What a presentation state does to the image itself: LUTs, shutters, overlays and geometry."""

import subprocess

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms

from sinclair_engine import SinclairError, render
from tests.support.files import image, item, save
from tests.support.peers import program
from tests.support.reference import assert_close, windowed
from tests.support.states import BLENDING, COLOUR, PSEUDO_COLOUR, area, reference, state, window

RAMP = np.arange(4096, dtype="u2").reshape(64, 64)
NOISE = np.random.default_rng(0).integers(0, 256, (30, 40), "u1")


def lut(first, bits, values, **attributes):
    data = np.asarray(values).astype("<u2").tobytes()
    return [
        item(
            ("LUTDescriptor", "US", [len(values), first, bits]),
            ("LUTData", "OW", data),
            **attributes,
        )
    ]


def plane(group, mask, layer=None):
    bits = np.packbits(mask, bitorder="little").tobytes()
    elements = [(0x10, "US", len(mask)), (0x11, "US", mask.shape[1]), (0x40, "CS", "G")]
    elements += [(0x50, "SS", [1, 1]), (0x100, "US", 1), (0x102, "US", 0), (0x3000, "OW", bits)]
    elements += [(0x1001, "CS", layer)] if layer else []
    return [(group << 16 | element, *rest) for element, *rest in elements]


@pytest.mark.parametrize(
    "attributes",
    [
        {},
        {"PresentationLUTShape": "INVERSE"},
        {"SoftcopyVOILUTSequence": [window(1000, 700)]},
        {"RescaleSlope": 2, "RescaleIntercept": -1000, "RescaleType": "US"},
        {
            "RescaleSlope": 2,
            "RescaleIntercept": -1000,
            "RescaleType": "US",
            "SoftcopyVOILUTSequence": [window(0, 3000)],
        },
        {
            "ModalityLUTSequence": lut(
                0, 16, np.linspace(0, 1, 4096) ** 2 * 65535, ModalityLUTType="US"
            )
        },
        {
            "SoftcopyVOILUTSequence": [
                item(VOILUTSequence=lut(500, 12, np.linspace(0, 1, 2000) ** 0.5 * 4095))
            ]
        },
        {
            "PresentationLUTShape": None,
            "PresentationLUTSequence": lut(0, 12, np.linspace(1, 0, 4096) ** 2 * 4095),
        },
        {"ImageRotation": 90, "ImageHorizontalFlip": "Y"},
        {"ImageRotation": 270, "ImageHorizontalFlip": "N"},
    ],
)
def test_luts_and_rotation_are_dcmtks(tmp_path, attributes):
    dataset = image(RAMP, BitsStored=12, WindowCenter=100, WindowWidth=50)
    files = save(state([dataset], **attributes), tmp_path / "s"), save(dataset, tmp_path / "i")
    subprocess.run([program("dcmp2pgm"), "-p", *files, tmp_path / "theirs.pgm"], check=True)
    theirs = np.asarray(Image.open(tmp_path / "theirs.pgm"), float)
    assert_close(render(files[1], presentation=files[0]), theirs, 1)


def test_nothing_of_the_images_display_is_left():
    display = {"RescaleSlope": -3, "RescaleIntercept": 7, "WindowCenter": 9, "WindowWidth": 9}
    display |= {
        "ShutterShape": "CIRCULAR",
        "CenterOfCircularShutter": [9, 9],
        "RadiusOfCircularShutter": 5,
    }
    dataset = image(
        NOISE, *plane(0x6000, NOISE > 99), PhotometricInterpretation="MONOCHROME1", **display
    )
    assert_array_equal(render(dataset, presentation=state([dataset])), NOISE)


def test_window_and_area_go_by_frame():
    dataset = image([RAMP] * 3, frames=True)
    softcopy = state(
        [dataset],
        SoftcopyVOILUTSequence=[
            window(900, 400, dataset, frames=[1, 3]),
            window(3000, 900, dataset, frames=2),
        ],
        DisplayedAreaSelectionSequence=[
            area((11, 5), (30, 40), ReferencedImageSequence=[reference(dataset, 3)]),
            area((1, 1), (64, 64), ReferencedImageSequence=[reference(dataset, [1, 2])]),
        ],
    )
    assert_close(render(dataset, 1, presentation=softcopy), windowed(RAMP, 900, 400), 1)
    assert_close(render(dataset, 2, presentation=softcopy), windowed(RAMP, 3000, 900), 1)
    assert_close(
        render(dataset, 3, presentation=softcopy), windowed(RAMP, 900, 400)[4:40, 10:30], 1
    )


@pytest.mark.parametrize("kernel", ["nearest", "h2", "w3"])
def test_the_image_goes_through_the_kernel_once(kernel):
    dataset = image(NOISE, WindowCenter=100, WindowWidth=150)
    softcopy = state(
        [dataset],
        SoftcopyVOILUTSequence=[window(100, 150)],
        DisplayedAreaSelectionSequence=[area((11, 5), (30, 24))],
        ImageRotation=90,
        ImageHorizontalFlip="Y",
    )
    whole = render(dataset, zoom=2.5, kernel=kernel)
    ours = render(dataset, viewport=(50, 50), kernel=kernel, presentation=softcopy)
    assert_close(ours, np.rot90(whole[10:60, 25:75], -1)[:, ::-1] * 1.0, 1)


def test_the_areas_modes_and_shape():
    dataset = image(NOISE)

    def shown(*arguments, viewport=None, **attributes):
        softcopy = state([dataset], DisplayedAreaSelectionSequence=[area(*arguments, **attributes)])
        return render(dataset, viewport=viewport, kernel="nearest", presentation=softcopy)

    assert_array_equal(shown((-4, -1), (43, 30)), np.pad(NOISE, ((2, 0), (5, 3))))
    assert_array_equal(shown((1, 1), (40, 30), aspect=(2, 1)), NOISE.repeat(2, 0))
    assert shown((1, 1), (40, 30), viewport=(200, 200)).shape == (150, 200)
    magnify, large = (
        {"mode": "MAGNIFY", "PresentationPixelMagnificationRatio": 3.0},
        NOISE.repeat(3, 0).repeat(3, 1),
    )
    assert_array_equal(shown((1, 1), (40, 30), **magnify), large)
    assert_array_equal(shown((1, 1), (40, 30), viewport=(60, 200), **magnify), large[:, 30:90])
    with pytest.warns(UserWarning, match="true size"):
        true = shown((1, 1), (40, 30), "TRUE SIZE", PresentationPixelSpacing=[0.2, 0.6])
    assert_array_equal(true, NOISE.repeat(3, 1))


def test_shutters():
    dataset = image(np.full((30, 40), 200, "u1"))
    y, x = np.mgrid[1:31, 1:41]

    def hidden(*elements, **attributes):
        picture = render(
            dataset,
            presentation=state([dataset], *elements, ShutterPresentationValue=0x4040, **attributes),
        )
        assert set(picture.flat) == {0x40, 200}
        return picture == 0x40

    edges = {"LeftVertical": 5, "RightVertical": 20, "UpperHorizontal": 3, "LowerHorizontal": 9}
    rectangle = hidden(
        ShutterShape="RECTANGULAR", **{f"Shutter{k}Edge": v for k, v in edges.items()}
    )
    assert_array_equal(rectangle, (x < 5) | (x > 20) | (y < 3) | (y > 9))
    circle = hidden(
        ShutterShape="CIRCULAR", CenterOfCircularShutter=[14, 22], RadiusOfCircularShutter=10
    )
    assert circle[np.hypot(x - 22, y - 14) > 9.1].all()
    assert not circle[np.hypot(x - 22, y - 14) < 8.5].any()
    triangle = hidden(ShutterShape="POLYGONAL", VerticesOfThePolygonalShutter=[2, 2, 2, 22, 22, 2])
    assert_array_equal(triangle, (x <= 2) | (y <= 2) | (x + y >= 23))
    bitmap = hidden(*plane(0x6002, NOISE > 99), ShutterShape="BITMAP", ShutterOverlayGroup=0x6002)
    assert_array_equal(bitmap, NOISE > 99)


def test_only_the_overlays_that_the_state_activates_are_shown():
    masks = [n == NOISE % 4 for n in range(4)]
    overlays = [element for n in range(3) for element in plane(0x6000 + 2 * n, masks[n])]
    dataset = image(np.zeros_like(NOISE), *overlays)
    layers = [
        item(
            GraphicLayer="A",
            GraphicLayerOrder=1,
            GraphicLayerRecommendedDisplayGrayscaleValue=0x8080,
        )
    ]
    shown = state(
        [dataset],
        (0x60001001, "CS", "A"),
        *plane(0x6004, masks[3], "B"),
        GraphicLayerSequence=layers,
    )
    assert_array_equal(render(dataset, presentation=shown), masks[0] * 128 + masks[3] * 255)
    assert not render(dataset, presentation=shown, overlays=False).any()


def test_colour_and_pseudo_colour():
    pixels = np.random.default_rng(1).integers(0, 256, (8, 9, 3), "u1")
    colour, grey = image(pixels), image(NOISE)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    turned = state([colour], SOPClassUID=COLOUR, ImageRotation=180, ICCProfile=profile)
    assert_close(render(colour, presentation=turned), pixels[::-1, ::-1] * 1.0, 1)
    table = np.c_[np.arange(256), np.arange(256)[::-1], np.full(256, 77)]
    palette = []
    for name, column in zip(("Red", "Green", "Blue"), (257 * table).astype("<u2").T, strict=True):
        palette += [(f"{name}PaletteColorLookupTableDescriptor", "US", [256, 0, 16])]
        palette += [(f"{name}PaletteColorLookupTableData", "OW", column.tobytes())]
    softcopy = state(
        [grey], *palette, SOPClassUID=PSEUDO_COLOUR, SoftcopyVOILUTSequence=[window(100, 120)]
    )
    assert_close(
        render(grey, presentation=softcopy),
        table[np.rint(windowed(NOISE, 100, 120)).astype(int)],
        1,
    )


def test_refusals_name_their_cause():
    dataset = image([NOISE] * 2, frames=True)
    for words, softcopy, arguments in [
        ("Blending Softcopy Presentation State is not", state([dataset], SOPClassUID=BLENDING), {}),
        ("not for this image", state([image(NOISE)]), {}),
        ("not for this image or frame", state([dataset], frames=2), {}),
        ("is none", dataset, {}),
        ("its own window", state([dataset]), {"window": (40, 400)}),
        ("quarter turns", state([dataset]), {"rotate": 30}),
        (
            "past the limit",
            state([dataset], DisplayedAreaSelectionSequence=[area((1, 1), (90_000, 90_000))]),
            {},
        ),
    ]:
        with pytest.raises(SinclairError, match=words):
            render(dataset, presentation=softcopy, **arguments)
