"""Volumes in one image: Siemens mosaics, and frames with one position for all."""

import numpy as np
import pytest
from pydicom import uid

from sinclair_engine import InvalidRequestError, render_volume
from tests.support.acquisitions import csa_header, grouping_of, mosaic, one_file
from tests.support.files import change
from tests.support.reference import assert_close
from tests.support.volumes import AXIAL, EVEN, OBLIQUE, SAGITTAL, expected, slices

AWAY, UP = (0.5, 0.7, -0.4), (0.2, 0, 1)


def assert_is_the_formulas(files):
    camera = {"position": np.negative(AWAY), "look_at": (0, 0, 0), "up": UP}
    assert_close(render_volume(files, zoom=3, viewport=(72, 60), **camera), expected(AWAY, UP), 2)


@pytest.mark.parametrize("cosines", [AXIAL, SAGITTAL, OBLIQUE])
@pytest.mark.parametrize("depths", [EVEN, EVEN[::-1]])
def test_a_mosaics_slices_lie_in_their_true_places(cosines, depths):
    assert_is_the_formulas([mosaic(list(slices(cosines, depths)))])


@pytest.mark.parametrize(
    "form",
    [
        {"count": False},
        {"syntax": uid.ImplicitVRLittleEndian},
        {"syntax": uid.ExplicitVRBigEndian},
        {"ImageType": None, "AcquisitionMatrix": [56, 0, 0, 48]},
    ],
)
def test_a_mosaic_in_other_forms(form):
    assert_is_the_formulas([mosaic(list(slices()), **form)])


def test_a_compressed_mosaic():
    dataset = mosaic(list(slices()))
    dataset.compress(uid.RLELossless)
    assert_is_the_formulas([dataset])


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ({"csa": False}, "direction"),
        ({"SpacingBetweenSlices": None, "SliceThickness": 1.5}, "spacing"),
    ],
)
def test_what_is_assumed_of_a_mosaic_is_named(form, words):
    with pytest.warns(UserWarning, match=f"the {words} of the mosaic's slices had to be assumed"):
        assert_is_the_formulas([mosaic(list(slices()), **form)])


def test_mosaics_that_drift_are_a_volume_each_in_order_of_time():
    datasets = [
        mosaic(list(slices(depths=EVEN[:5] + drift)), AcquisitionTime=time, InstanceNumber=n)
        for n, (drift, time) in enumerate([(0, "1002"), (0.3, "1000"), (0.1, "1001")])
    ]
    sources = [[member.source for member in volume] for volume in grouping_of(datasets).volumes]
    assert sources == [[1] * 5, [2] * 5, [0] * 5]


def test_slices_cut_from_a_mosaic_may_keep_its_count():
    count = (0x00190010, "LO", "SIEMENS MR HEADER"), (0x0019100A, "US", 16)
    assert_is_the_formulas([change(d, *count, AcquisitionMatrix=[56, 0, 0, 48]) for d in slices()])


BROKEN = csa_header(NumberOfImagesInMosaic=[5])


@pytest.mark.parametrize(
    ("cosines", "form", "elements", "words"),
    [
        (AXIAL, {"count": False, "csa": False}, [], "how many slices"),
        (AXIAL, {"count": False}, [(0x00291110, "OB", BROKEN[1][2][:110])], "how many slices"),
        (AXIAL, {"count": False}, [(0x00291110, "OB", b"\xff" * 400)], "how many slices"),
        (AXIAL, {}, [(0x0019100A, "US", 25)], "does not fit"),
        (AXIAL, {}, [(0x0019100A, "US", 60000)], "more than 1024"),
        (AXIAL, {"SpacingBetweenSlices": None, "SliceThickness": None}, [], "how far apart"),
        (AXIAL, {}, csa_header(SliceNormalVector=[1, 0, 0]), "which direction"),
        (SAGITTAL, {"csa": False}, [], "which direction"),
    ],
)
def test_mosaics_that_cannot_be_unpacked_make_no_false_volume(cosines, form, elements, words):
    drifting = (list(slices(cosines, EVEN[:5] + drift)) for drift in (0, 0.2, 0.4))
    with pytest.raises(InvalidRequestError, match=words):
        render_volume([change(mosaic(tiles, **form), *elements) for tiles in drifting])


@pytest.mark.parametrize(
    ("depths", "stated"),
    [
        (EVEN, {"SpacingBetweenSlices": 1.5, "SliceThickness": 3}),
        (EVEN, {"SliceThickness": 1.5}),
        (EVEN[::-1], {"SpacingBetweenSlices": -1.5}),
        (EVEN, {"SliceLocationVector": list(EVEN + 100)}),
    ],
)
def test_frames_with_one_position_are_stacked_along_the_normal(depths, stated):
    with pytest.warns(UserWarning, match="their places were inferred"):
        assert_is_the_formulas([one_file(list(slices(OBLIQUE, depths)), **stated)])


def test_two_such_files_are_two_volumes():
    tiles = [list(slices(depths=EVEN[:6] + shift)) for shift in (0, 0.7)]
    volumes = grouping_of([one_file(part, SliceThickness=1.5) for part in tiles]).volumes
    assert [[member.source for member in volume] for volume in volumes] == [[0] * 6, [1] * 6]


@pytest.mark.parametrize(
    "stated",
    [
        {},
        {"SliceThickness": 2, "Modality": "MR"},
        {"SpacingBetweenSlices": 2, "Modality": "US"},
        {"SpacingBetweenSlices": 2, "FrameTime": 40},
        {"SpacingBetweenSlices": 2, "NumberOfTemporalPositions": 5},
    ],
)
def test_frames_that_may_be_a_cine_are_not_stacked(stated):
    with pytest.raises(InvalidRequestError, match="its frames have no position"):
        render_volume([one_file(list(slices(depths=EVEN[:5])), **stated)])
