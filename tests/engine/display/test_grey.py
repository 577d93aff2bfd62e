"""The grey pipeline against its formulas, on the kinds of file that break other renderers."""

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pydicom import uid

from sinclair_engine.options import Options
from tests.support.files import compressed, image, item, to_bytes
from tests.support.reference import assert_close, windowed
from tests.support.rendering import rendered, shown

RAMP = np.arange(4096, dtype="u2").reshape(64, 64)
SIGNED = RAMP.astype("i2") - 2048
FULL_RANGE = RAMP * (255 / 4095)


def row(*values, kind="u2"):
    return np.array([values], kind)


def lut(descriptor, entries, vr="OW"):
    data = entries.tolist() if vr == "US" else entries.tobytes()
    signed = "SS" if min(descriptor) < 0 else "US"
    return [item(("LUTDescriptor", signed, descriptor), ("LUTData", vr, data))]


@pytest.mark.parametrize("shape", [None, "INVERSE"])
@pytest.mark.parametrize("query", [{}, {"window": "1000,1000"}])
def test_monochrome1_inverts_once(shape, query):
    pixels = row(0, 500, 900, 1499, 4095)
    dataset = image(
        pixels,
        BitsStored=12,
        PhotometricInterpretation="MONOCHROME1",
        PresentationLUTShape=shape,
        WindowCenter=7 if query else 1000,
        WindowWidth=1000,
    )
    assert shown(dataset, **query).tolist() == [[255, 255, 153, 0, 0]]


@pytest.mark.parametrize(("rule", "low"), [("either", 255), ("photometric", 0), ("shape", 255)])
def test_a_setting_decides_when_the_polarities_disagree(rule, low):
    dataset = image(row(0, 255, kind="u1"), PresentationLUTShape="INVERSE")
    assert shown(dataset, options=Options(polarity=rule))[0, 0] == low
    assert "disagree" in rendered(dataset).warnings[0]


def test_ct():
    dataset = image(row(864, 1064, 1263), RescaleIntercept=-1024, WindowCenter=40, WindowWidth=400)
    assert shown(dataset).tolist() == [[0, 128, 255]]


@pytest.mark.parametrize("slope", [-10.0, 0.01, 0.000005, 0.000244])
def test_any_slope(slope):
    center, width = (0.45, 0.9) if slope == 0.000244 else (2000 * slope, 3000 * abs(slope))
    dataset = image(RAMP, RescaleSlope=slope, WindowCenter=f"{center:g}", WindowWidth=f"{width:g}")
    function = "linear-exact" if width < 1 else "linear"
    assert_close(shown(dataset), windowed(RAMP * slope, center, width, function))


def test_sigmoid():
    dataset = image(
        row(1548, 2048, 2548), WindowCenter=2048, WindowWidth=1000, VOILUTFunction="SIGMOID"
    )
    assert shown(dataset).tolist() == [[30, 128, 225]]


@pytest.mark.parametrize("seed", range(60))
def test_random_windows_rescales_and_types(seed):
    random = np.random.default_rng(seed)
    kind = random.choice(["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"])
    pixels = random.uniform(0 if kind[0] == "u" else -120, 120, (9, 11))
    pixels = (pixels * {"1": 1, "2": 250}.get(kind[1], 1e7)).astype(kind)
    slope, intercept = round(random.uniform(-3, 3), 2) or 1, round(random.uniform(-999, 999))
    values = pixels.astype(float) * slope + intercept
    center, width = (
        round(random.choice(values.ravel())),
        1 + round(np.ptp(values) * random.random() ** 4),
    )
    function = random.choice(["linear", "linear-exact", "sigmoid"])
    dataset = image(pixels, RescaleSlope=slope, RescaleIntercept=intercept)
    picture = shown(dataset, window=f"{center},{width},{function}")
    exact = (function, width) == ("linear", 1) and (kind[0] == "f" or slope % 1)
    assert_close(picture, windowed(values, center, width, "linear-exact" if exact else function))


@pytest.mark.parametrize(
    ("bits", "entries", "vr"),
    [
        (16, (RAMP.ravel() * (65535 / 4095)).round().astype("<u2"), "US"),
        (16, (RAMP.ravel() * (65535 / 4095)).round().astype("<u2"), "OW"),
        (8, FULL_RANGE.ravel().round().astype("u1"), "OW"),
        (8, FULL_RANGE.ravel().round().astype("<u2"), "OW"),
        (16, RAMP.ravel(), "OW"),
    ],
)
def test_a_voi_lut_fills_the_grey_range(bits, entries, vr):
    dataset = image(RAMP, VOILUTSequence=lut([4096, 0, bits], entries[::-1], vr))
    assert_close(shown(dataset), 255 - FULL_RANGE)


@pytest.mark.parametrize("first", [-2048, 63488])
@pytest.mark.parametrize("syntax", [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian])
def test_a_signed_first_input(first, syntax):
    dataset = image(SIGNED, syntax=syntax, VOILUTSequence=lut([4096, first, 12], RAMP.ravel()))
    assert_close(shown(dataset), FULL_RANGE)


def test_a_modality_lut_beats_a_slope():
    entries = (np.arange(4096) ** 2 // 4096).astype("<u2")
    dataset = image(RAMP, RescaleSlope=7, ModalityLUTSequence=lut([4096, 0, 16], entries))
    assert_close(shown(dataset, window="2000,3000"), windowed(entries[RAMP], 2000, 3000))


def test_a_presentation_lut_follows_the_window():
    entries = (np.arange(256) ** 2).astype("<u2")
    dataset = image(RAMP, PresentationLUTSequence=lut([256, 0, 16], entries))
    assert_close(shown(dataset, window="900,1500"), windowed(RAMP, 900, 1500) ** 2 / 257)


def test_enhanced_frames_have_per_frame_windows():
    rescale = [item(RescaleSlope=2, RescaleIntercept=-1000)]
    dataset = image(
        [RAMP] * 3,
        frames=True,
        WindowCenter=0,
        WindowWidth=9,
        SharedFunctionalGroupsSequence=[item(PixelValueTransformationSequence=rescale)],
        PerFrameFunctionalGroupsSequence=[
            item(FrameVOILUTSequence=[item(WindowCenter=1000 * n, WindowWidth=2500)])
            for n in (1, 2, 3)
        ],
    )
    for n in (1, 2, 3):
        assert_close(shown(dataset, n), windowed(RAMP * 2.0 - 1000, 1000 * n, 2500))


@pytest.mark.parametrize("top", ["zero", "sign", "noise"])
@pytest.mark.parametrize("jpeg_ls", [False, True])
def test_the_bits_above_bits_stored_do_not_count(top, jpeg_ls):
    noise = np.random.default_rng(0).integers(0, 16, RAMP.shape, "u2") << 12
    low = SIGNED.view("u2") & 0xFFF
    cells = {"zero": low, "sign": SIGNED.view("u2"), "noise": low | noise}[top]
    dataset = image(cells.view("i2"), BitsStored=12)
    if jpeg_ls:
        compressed(dataset, uid.JPEGLSLossless, [imagecodecs.jpegls_encode(cells)])
    assert_close(shown(dataset), FULL_RANGE)


def test_empty_values_and_decimal_commas():
    empty = dict.fromkeys(["WindowCenter", "WindowWidth", "RescaleSlope", "RescaleIntercept"], "")
    assert_close(shown(image(RAMP, **empty)), FULL_RANGE)
    data = to_bytes(image(RAMP, RescaleSlope="0.25", WindowCenter="500.5", WindowWidth="700.5"))
    for number in (b"0.25", b"500.5", b"700.5"):
        data = data.replace(number, number.replace(b".", b","), 1)
    assert_close(shown(data), windowed(RAMP / 4, 500.5, 700.5))


def test_an_all_zero_slice_is_flat():
    assert not shown(image(RAMP * 0), zoom=1.5).any()


def test_one_bit_pixels():
    dataset = image(
        np.zeros((1, 8), "u1"), ("PixelData", "OB", b"\x05\0"), BitsAllocated=1, BitsStored=1
    )
    assert shown(dataset).tolist() == [[255, 0, 255, 0, 0, 0, 0, 0]]


@pytest.mark.parametrize("photometric", ["MONOCHROME1", "MONOCHROME2"])
def test_padding_is_black_and_outside_the_range(photometric):
    dataset = image(
        row(-32000, -31999, 100, 200, 610, kind="i2"),
        ("PixelPaddingValue", "SS", -32000),
        ("PixelPaddingRangeLimit", "SS", -31990),
        ("LargestImagePixelValue", "SS", 30000),
        PhotometricInterpretation=photometric,
    )
    anatomy = [0, 50, 255] if photometric == "MONOCHROME2" else [255, 205, 0]
    assert shown(dataset).tolist() == [[0, 0, *anatomy]]


def test_a_pan_does_not_change_the_brightness():
    assert_array_equal(shown(image(RAMP), viewport="8,8,4,4,8,8"), shown(image(RAMP))[4:12, 4:12])


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_nan_is_black_and_infinity_saturates(kind):
    dataset = image(row(np.nan, -np.inf, 0.5, 0.6, 1, np.inf, kind=kind))
    assert shown(dataset).tolist() == [[0, 0, 0, 51, 255, 255]]
