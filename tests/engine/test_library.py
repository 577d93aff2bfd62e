import doctest
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sinclair_engine as sinclair
from tests.support.files import HEAD_CT
from tests.support.reference import zoomed
from tests.support.rendering import shown


def test_the_exports():
    errors = {"InvalidRequest", "NoPixels", "NotFound", "Sinclair", "TooLarge", "Unreadable"}
    functions = {"frequency_error", "kernel_values", "render", "zoom"}
    assert set(sinclair.__all__) == functions | {f"{name}Error" for name in errors}
    assert all(getattr(sinclair, name).__doc__ for name in sinclair.__all__)


@pytest.mark.parametrize("kind", ["u1", "i1", "u2", ">i2", "u4", "i8", "f4", "f8"])
@pytest.mark.parametrize("shape", [(9, 14), (9, 14, 1), (9, 14, 4), (9, 14, 11)])
@pytest.mark.parametrize(("factor", "limited"), [(1.37, False), (0.4, False), (2, True)])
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
