import doctest
import io
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sinclair_engine as sinclair
from tests.support.files import HEAD_CT, image, public
from tests.support.reference import matrix, zoomed
from tests.support.rendering import shown


def test_the_exports():
    errors = {"InvalidRequest", "NoPixels", "NotFound", "Sinclair", "TooLarge", "Unreadable"}
    functions = {"frequency_error", "kernel_values", "render", "render_volume", "zoom"}
    assert set(sinclair.__all__) == functions | {f"{name}Error" for name in errors}
    assert all(getattr(sinclair, name).__doc__ for name in sinclair.__all__)


@pytest.mark.parametrize("kind", ["u1", "i1", "u2", ">i2", "u4", "i8", "f4", "f8"])
@pytest.mark.parametrize("shape", [(9, 14), (9, 14, 1), (9, 14, 4), (9, 14, 11)])
@pytest.mark.parametrize(("factor", "limited"), [(1.37, False), (0.4, False), (2, True)])
@pytest.mark.filterwarnings("ignore:the last axis")
def test_zoom_keeps_the_depth(kind, shape, factor, limited):
    whole = np.dtype(kind).kind != "f"
    low, high = (np.iinfo(kind).min, min(np.iinfo(kind).max, 2**40)) if whole else (-1, 1)
    array = np.random.default_rng(0).uniform(max(low, -high), high, shape).astype(kind)
    result = sinclair.zoom(array, factor, "h3", limit_ringing=limited)
    assert result.dtype == array.dtype
    expected = zoomed(array, factor, "h3", limited=limited)
    if whole:
        ends = np.iinfo(kind)
        assert_allclose(result, expected.clip(ends.min, ends.max), atol=0.6 + high * 1e-9, rtol=0)
    else:
        assert_allclose(result, expected, atol=1e-6 if kind == "f4" else 1e-9)


VOLUME = np.random.default_rng(0).normal(0, 300, (7, 9, 14))


def along(array, axis, factor, kernel="h2"):
    weights = matrix(kernel, array.shape[axis], factor)
    return np.moveaxis(np.tensordot(weights, array, (1, axis)), 0, axis)


@pytest.mark.parametrize("kind", ["u1", "i2", "f4", "f8"])
@pytest.mark.parametrize(
    ("arguments", "factors"),
    [
        ({"factor": 2, "axes": (1, 2)}, (1, 2, 2)),
        ({"factor": 1.5, "axes": (-1, 0)}, (1.5, 1, 1.5)),
        ({"factor": 2, "axes": 0}, (2, 1, 1)),
        ({"factor": (0.5, 3), "axes": (2, 1)}, (1, 3, 0.5)),
        ({"factor": (2, 1.37, 0.6)}, (2, 1.37, 0.6)),
        ({"shape": (14, 3, 21)}, (2, Fraction(1, 3), 1.5)),
        ({"shape": (10, 5), "axes": (1, 2)}, (1, Fraction(10, 9), Fraction(5, 14))),
        ({"shape": (7, 18, 7), "axes": (1, 2)}, (1, 2, 0.5)),
    ],
)
def test_zooming_a_volume(kind, arguments, factors, recwarn):
    expected = array = (VOLUME / 9 + 128).clip(0, 255).astype(kind)
    for axis, factor in enumerate(factors):
        expected = along(expected, axis, factor)
    result = sinclair.zoom(array, **arguments)
    assert (result.dtype, len(recwarn)) == (array.dtype, 0)
    expected = expected.clip(0, 255) if kind == "u1" else expected
    assert_allclose(result, expected, atol=0.51 if kind[0] in "ui" else 1e-3)


def test_without_axes_a_long_last_axis_is_still_channels_and_warns(recwarn):
    assert sinclair.zoom(VOLUME[..., :4], 2).shape == (14, 18, 4)
    assert sinclair.zoom(VOLUME, 2, axes=(0, 1)).shape == (14, 18, 14)
    assert sinclair.zoom(np.zeros((2, 3, 4, 5), "u1"), 2, axes=(1, 2)).shape == (2, 6, 8, 5)
    assert not recwarn
    with pytest.warns(UserWarning, match=r"axes=\(1, 2\)"):
        assert_allclose(sinclair.zoom(VOLUME, 2), zoomed(VOLUME, 2), atol=1e-9)


@pytest.mark.parametrize("kind", ["?", "u1", "i4", "i8", "f4"])
@pytest.mark.parametrize("factor", [0.13, 0.5, 0.7, 1, 2.5])
def test_nearest_only_picks(kind, factor):
    labels = np.random.default_rng(0).choice([0, 10, 200, 2**62 + 1], (30, 41)).astype(kind)
    result = sinclair.zoom(labels, factor, "nearest")
    rows, columns = (
        np.minimum((2 * np.arange(count) + 1) * 100 // round(200 * factor), side - 1)
        for count, side in zip(result.shape, labels.shape, strict=True)
    )
    assert_array_equal(result, labels[rows][:, columns], strict=True)


def test_a_boolean_mask_stays_one():
    mask = np.hypot(*np.mgrid[-10:10, -10:10]) < 6
    assert_array_equal(sinclair.zoom(mask, 3), zoomed(mask, 3) >= 0.5, strict=True)


def test_names_in_any_case():
    assert_array_equal(sinclair.zoom(VOLUME[0], 2, "W3"), sinclair.zoom(VOLUME[0], 2, "w3"))
    assert sinclair.frequency_error("H15") == sinclair.frequency_error("h15")
    picture = sinclair.render(HEAD_CT, zoom=2, kernel="Keys", window=(40, 80, "LINEAR_EXACT"))
    assert_array_equal(picture, shown(HEAD_CT, zoom=2, kernel="keys", window="40,80,linear-exact"))


@pytest.mark.parametrize(
    "name", ["693_J2KR", "MR_small_implicit", "MR_small_bigendian", "image_dfl", "examples_palette"]
)
def test_render_takes_what_a_program_holds(name):
    path = public(f"{name}.dcm")
    expected, dataset = shown(path), pydicom.dcmread(path)
    with path.open("rb") as file, subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as cat:
        file.seek(9)
        for source in (dataset, path.read_bytes(), file, cat.stdout, str(path), bytes(path)):
            assert_array_equal(sinclair.render(source), expected)
        assert file.tell() == 9
    assert dataset == pydicom.dcmread(path)


def test_render_takes_a_data_set_as_it_is_now_and_passes_warnings_on():
    pixels = np.arange(12, dtype="u1").reshape(3, 4)
    dataset = image(pixels, PresentationIntentType="FOR PROCESSING")
    del dataset.file_meta
    with pytest.warns(UserWarning, match="for processing"):
        assert_array_equal(sinclair.render(dataset), pixels)
    ct = pydicom.dcmread(public("693_J2KR.dcm"))
    ct.WindowCenter = 300
    assert_array_equal(sinclair.render(ct), shown(HEAD_CT, window="300,100"))
    with pytest.raises(sinclair.UnreadableError, match="not DICOM"):
        sinclair.render(b"notes")
    with pytest.raises(sinclair.InvalidRequestError, match="rb"):
        sinclair.render(io.StringIO("notes"))


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"factor": 2, "shape": (3, 3)},
        {"factor": 2, "axes": 3},
        {"factor": 2, "axes": (1, -2)},
        {"factor": 2, "axes": ()},
        {"factor": (2, 2, 2), "axes": (1, 2)},
        {"factor": (2, 0, 2)},
        {"shape": (3, 0, 3)},
        {"shape": (3.5, 3, 3)},
        {"shape": (3, 3, 3), "axes": (1, 2)},
    ],
)
def test_bad_axes_and_shapes(arguments):
    with pytest.raises(sinclair.InvalidRequestError):
        sinclair.zoom(VOLUME, **arguments)


def test_nan_stays_where_it_is_at_zoom_one():
    array = np.array([[1, np.nan, 3, 4]], "f4")
    assert_array_equal(sinclair.zoom(array, 1), array)


def test_render_gives_the_services_pixels():
    picture = sinclair.render(
        HEAD_CT, zoom=2, viewport=[90, 70], rotate=10, kernel="w3", window=(40, 80)
    )
    assert_array_equal(
        picture, shown(HEAD_CT, zoom=2, viewport="90,70", rotate=10, kernel="w3", window="40,80")
    )


@pytest.mark.parametrize(
    "arguments",
    [([1, 2], 2), ([[]], 2), ([[1j]], 2), ([[1]], 0), ([[1]], np.nan), ([[1]], 2, "h0")],
)
def test_bad_arguments(arguments):
    with pytest.raises(sinclair.InvalidRequestError):
        sinclair.zoom(*arguments)


def test_the_manuals_examples():
    page = Path(__file__).parents[2] / "docs" / "library.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False)
    assert attempted
    assert not failed
