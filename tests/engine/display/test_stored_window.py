"""An MR window that was written for the stored values, and the dark slices that look the same."""

import random

import numpy as np
import pytest
from pydicom import uid

from tests.support.files import decode, image
from tests.support.reference import assert_close
from tests.support.rendering import info, rendered, shown

RAMP = np.arange(0, 1024, 16).reshape(8, 8)


def mr(pixels, slope, center=512, width=1024, intercept=0, **attributes):
    header = {"SOPClassUID": uid.MRImageStorage, "Modality": "MR"} | attributes
    window = {"WindowCenter": center, "WindowWidth": width}
    rescale = {"RescaleSlope": slope, "RescaleIntercept": intercept}
    return image(pixels.astype("u2"), frames=pixels.ndim == 3, **header, **window, **rescale)


def linear(values, center=512, width=1024):
    return 255 * np.clip((values - center + 0.5) / (width - 1) + 0.5, 0, 1)


def assert_shown(dataset, levels, warned, frame=1, **query):
    result = rendered(dataset, frame, **query)
    assert_close(decode(result.body), levels)
    assert ["stored values" in text for text in result.warnings] == ([True] if warned else [])


@pytest.mark.parametrize(
    ("slope", "intercept", "bits"),
    [
        (0.002, 0, 16),
        (1e-6, 0, 12),
        (0.05, 0, 12),
        (0.02, 0, 16),
        (0.006, -3.14, 12),
        (1, -1024, 16),
    ],
)
def test_a_window_for_stored_values_shows_the_ramp(slope, intercept, bits):
    dataset = mr(RAMP, slope, intercept=intercept, BitsStored=bits)
    assert_shown(dataset, linear(RAMP), warned=True)
    found = info(dataset)
    for window in (found["default_window"], found["windows"][0]):
        sent_back = "{center},{width},{function}".format(**window)
        assert_close(shown(dataset, window=sent_back), linear(RAMP))
    assert_close(shown(dataset, window="512,1024"), linear(RAMP * slope + intercept))


def test_each_of_several_windows_is_judged_by_itself():
    dataset = mr(RAMP, 0.002, [512, 300, 1.5], [1024, 200, 2])
    assert_shown(dataset, linear(RAMP, 300, 200), warned=True, voi=2)
    assert_close(shown(dataset, voi=3), linear(RAMP * 0.002, 1.5, 2))


def test_a_sigmoid_stays_one():
    levels = 255 / (1 + np.exp(-4 * (RAMP - 512) / 1024))
    assert_shown(mr(RAMP, 0.002, VOILUTFunction="SIGMOID"), levels, warned=True)


@pytest.mark.parametrize("slope", [0.002, 0.02])
def test_the_dark_slices_of_such_a_series_have_the_same_window(slope):
    frames = np.array([RAMP * 0, RAMP // 20, RAMP])
    for number, pixels in enumerate(frames, 1):
        assert_shown(mr(frames, slope), linear(pixels), warned=True, frame=number)


@pytest.mark.parametrize("seed", range(30))
def test_the_dark_slices_of_a_normal_series_stay_dark(seed):
    pick = random.Random(seed)
    slope, brightest = (
        float(f"{10 ** pick.uniform(-3, 1):.3g}"),
        pick.choice([4095, 30_000, 65_535]),
    )
    width = round(brightest * slope * pick.uniform(0.5, 2), 2) + 2
    noise = RAMP / RAMP.max() * min(width, brightest / 20)  # as if it were made for that window
    frames = np.array([RAMP * 0, noise, RAMP / RAMP.max() * brightest]).astype(int)
    dataset = mr(frames, slope, round(width / 2, 3), round(width, 2))
    for number, pixels in enumerate(frames, 1):
        assert_shown(dataset, linear(pixels * slope, width / 2, width), warned=False, frame=number)


@pytest.mark.parametrize(
    ("pixels", "slope", "width", "attributes"),
    [
        (RAMP, 0.25, 1024, {"BitsStored": 12}),  # dim, but not blank
        (RAMP // 30, 0.01, 40, {}),
        (RAMP // 30, 0.02, 1024, {}),
        (RAMP // 100, 1, 1024, {}),
        (RAMP, 0.002, 1024, {"SOPClassUID": uid.CTImageStorage, "Modality": "CT"}),
    ],
)
def test_other_dark_pictures_follow_the_standard(pixels, slope, width, attributes):
    dataset = mr(pixels, slope, width / 2, width, **attributes)
    assert_shown(dataset, linear(pixels * slope, width / 2, width), warned=False)
