"""Colour: whatever the header and the codestream say, black stays black and nothing turns green."""

import io

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms
from pydicom import uid

from sinclair_engine.errors import UnreadableError
from tests.support.files import change, compressed, image, item
from tests.support.reference import assert_close, zoomed
from tests.support.rendering import rendered, shown

BARS = [(0, 0, 0), (255, 255, 255), (200, 30, 30), (30, 180, 60), (40, 60, 210), (90, 90, 90)]
RGB = np.array([BARS], "u1").repeat(16, 0).repeat(16, 1)
MIDDLES = np.s_[8, 8::16]


def ybr(rgb):
    r, g, b = np.moveaxis(rgb.astype(float), -1, 0)
    y = 0.299 * r + 0.587 * g + 0.114 * b
    return np.stack([y, 128 + (b - y) / 1.772, 128 + (r - y) / 1.402], -1).round().astype("u1")


def jpeg(**options):
    file = io.BytesIO()
    Image.fromarray(RGB).save(file, "JPEG", quality=98, **options)
    return file.getvalue()


def without(marker, data):
    at = data.index(marker)
    return data[:at] + data[at + 2 + int.from_bytes(data[at + 2 : at + 4]) :]


def numbered(data):
    """The components renamed from R, G, B to 1, 2, 3."""
    for old, new in [(b"R\x11\0G\x11\0B", b"\1\x11\0\2\x11\0\3"), (b"R\0G\0B", b"\1\0\2\0\3")]:
        assert old in data
        data = data.replace(old, new, 1)
    return data


JPEGS = {
    "YCbCr 4:2:2": jpeg(subsampling=1),
    "YCbCr 4:4:4, no JFIF": without(b"\xff\xe0", jpeg(subsampling=0)),
    "RGB, Adobe": jpeg(keep_rgb=True),
    "RGB, named": without(b"\xff\xee", jpeg(keep_rgb=True)),
    "RGB, unmarked": numbered(without(b"\xff\xee", jpeg(keep_rgb=True))),
    "YCbCr marked as RGB": imagecodecs.jpeg8_encode(
        ybr(RGB), 98, colorspace="RGB", outcolorspace="RGB", subsampling="444"
    ),
}


@pytest.mark.parametrize("name", JPEGS)
@pytest.mark.parametrize("photometric", ["RGB", "YBR_FULL_422"])
def test_jpeg_colour(name, photometric):
    if (name, photometric) == ("YCbCr marked as RGB", "RGB"):
        photometric = "YBR_FULL"  # with both saying RGB there would be nothing to doubt
    dataset = image(RGB, PhotometricInterpretation=photometric, PlanarConfiguration=1)
    picture = shown(compressed(dataset, uid.JPEGBaseline8Bit, [JPEGS[name]]))
    assert_close(picture[MIDDLES], RGB[MIDDLES].astype(float), 3)


@pytest.mark.parametrize(
    ("photometric", "samples", "transform"),
    [
        ("YBR_FULL", ybr(RGB), False),
        ("YBR_FULL", ybr(RGB), True),
        ("YBR_FULL", RGB, True),
        ("YBR_RCT", RGB, True),
        ("YBR_RCT", RGB, False),
        ("RGB", RGB, True),
    ],
)
def test_jpeg_2000_colour(photometric, samples, transform):
    stream = imagecodecs.jpeg2k_encode(samples, 0, codecformat="j2k", mct=transform)
    dataset = image(RGB, PhotometricInterpretation=photometric)
    assert_close(shown(compressed(dataset, uid.JPEG2000Lossless, [stream])), RGB * 1.0, 1)


def test_native_colour():
    full = ybr(RGB)
    halved = full.reshape(-1, 6)[:, [0, 3, 1, 2]]
    partial = (16 + (full - [0, 128, 128]) * [219, 224, 224] / 255 + [0, 112, 112]).round()
    for photometric, planar, samples in [
        ("RGB", 1, np.moveaxis(RGB, -1, 0)),
        ("YBR_FULL", 0, full),
        ("YBR_FULL", 1, np.moveaxis(full, -1, 0)),
        ("YBR_FULL_422", 0, halved),
        ("YBR_FULL_422", 0, full),
        ("YBR_FULL_422", 0, RGB),
        ("YBR_PARTIAL_422", 0, partial.astype("u1").reshape(-1, 6)[:, [0, 3, 1, 2]]),
        ("YBR_ICT", 0, RGB),
    ]:
        dataset = image(RGB, PhotometricInterpretation=photometric, PlanarConfiguration=planar)
        assert_close(shown(change(dataset, PixelData=samples.tobytes())), RGB * 1.0, 2)


def test_sixteen_bit_colour_and_a_screenshot_that_kept_a_window():
    assert_array_equal(shown(image(RGB.astype("u2") * 257)), RGB)
    dataset = image(RGB, RescaleIntercept=-1024, RescaleSlope=1, WindowCenter=40, WindowWidth=80)
    assert_array_equal(shown(dataset), RGB)


def test_a_retired_colour_model_is_refused():
    with pytest.raises(UnreadableError, match="HSV"):
        shown(image(RGB, PhotometricInterpretation="HSV"))


def palette(indices, descriptor, tables, prefix=""):
    elements = []
    for colour, table in zip(("Red", "Green", "Blue"), tables, strict=True):
        name = f"{colour}PaletteColorLookupTable"
        elements += [
            (f"{name}Descriptor", "US", descriptor),
            (f"{prefix}{name}Data", "OW", table.tobytes()),
        ]
    return image(indices, *elements, PhotometricInterpretation="PALETTE COLOR")


@pytest.mark.parametrize(("count", "first"), [(65536, 0), (200, 10)])
def test_a_palette_is_looked_up_before_resampling(count, first):
    random = np.random.default_rng(0)
    tables = random.integers(0, 65536, (3, count)).astype("<u2")
    indices = random.integers(0, min(count + 30, 65536), (12, 13), "u2")
    colours = tables.T[np.clip(indices.astype(int) - first, 0, count - 1)] / 257
    assert_close(
        shown(palette(indices, [count % 65536, first, 16], tables), zoom=2), zoomed(colours, 2)
    )


@pytest.mark.parametrize(
    ("bits", "kind", "scale"), [(8, "u1", 1), (8, "<u2", 1), (16, "<u2", 1), (16, "<u2", 256)]
)
def test_eight_bit_entries_however_they_are_stored(bits, kind, scale):
    tables = (np.array(BARS).T * scale).astype(kind)
    assert_array_equal(
        shown(palette(np.arange(6, dtype="u1")[None], [6, 0, bits], tables))[0], BARS
    )


@pytest.mark.parametrize(("kind", "scale"), [("<u2", 257), ("u1", 1)])
def test_a_segmented_palette(kind, scale):
    offset = [0] * (2 if scale > 1 else 4)
    codes = np.array([0, 2, 0, 10 * scale, 1, 4, 50 * scale, 2, 2, *offset], kind)
    dataset = palette(
        np.arange(12, dtype="u1")[None], [12, 0, 8 * codes.itemsize], [codes] * 3, "Segmented"
    )
    assert shown(dataset)[0, :, 1].tolist() == [0, 10, 20, 30, 40, 50] * 2


LINEAR = imagecodecs.cms_profile(
    "rgb",
    whitepoint=(0.3127, 0.329, 1),
    primaries=(0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1),
    gamma=1.0,
)


def test_an_embedded_profile_is_honoured():
    """Linear light with the primaries of sRGB needs only the curve of IEC 61966-2-1."""
    light = RGB / 255
    encoded = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    for dataset in (
        image(RGB, ICCProfile=LINEAR),
        image(RGB, OpticalPathSequence=[item(ICCProfile=LINEAR)]),
    ):
        assert_close(shown(dataset), 255 * encoded, 1.5)
    broken = image(RGB, ICCProfile=LINEAR[:100])
    assert_array_equal(shown(broken), RGB)
    assert "ICC" in rendered(broken).warnings[0]


@pytest.mark.parametrize("media_type", ["image/png", "image/jpeg"])
@pytest.mark.parametrize(
    ("space", "red"), [("srgb", (255, 0, 0)), ("adobergb", (219, 0, 0)), ("rommrgb", (179, 70, 26))]
)
def test_a_named_space_is_converted_to_and_embedded(space, red, media_type):
    dataset = image(np.full((8, 8, 3), (255, 0, 0), "u1"))
    reply = Image.open(io.BytesIO(rendered(dataset, media_type=media_type, iccprofile=space).body))
    assert np.abs(np.subtract(reply.getpixel((4, 4)), red)).max() <= 2
    assert (
        ImageCms.ImageCmsProfile(io.BytesIO(reply.info["icc_profile"])).profile.xcolor_space
        == "RGB "
    )


def test_yes_keeps_the_files_profile():
    reply = Image.open(io.BytesIO(rendered(image(RGB, ICCProfile=LINEAR), iccprofile="yes").body))
    assert reply.info["icc_profile"] == LINEAR
    assert_array_equal(reply, RGB)
