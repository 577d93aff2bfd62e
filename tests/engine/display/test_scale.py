"""One grey scale for frames that readers compare, as far as one file can tell."""

import numpy as np
import pytest
from pydicom import uid

from tests.support.files import change, decode, image, item, to_bytes
from tests.support.objects import mapping, pet
from tests.support.reference import assert_close
from tests.support.rendering import rendered, shown

FRAMES = np.array([[[0, 3000, 6000]], [[0, 30, 60]]])


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("u4", {"SOPClassUID": uid.RTDoseStorage, "DoseGridScaling": 0.01}),
        ("u2", {"SOPClassUID": uid.NuclearMedicineImageStorage}),
        ("u2", {"Modality": "NM"}),
        ("f4", {"SOPClassUID": uid.ParametricMapStorage}),
        ("u2", {"SOPClassUID": uid.VLWholeSlideMicroscopyImageStorage}),
    ],
)
def test_the_frames_of_an_instance_share_its_range(kind, attributes):
    dataset = image(FRAMES.astype(kind), frames=True, **attributes)
    for number in (2, 1):
        assert_close(shown(dataset, number), FRAMES[number - 1] * 255 / 6000)
    windowed = change(dataset, WindowCenter=30, WindowWidth=60, VOILUTFunction="LINEAR_EXACT")
    assert_close(shown(windowed, 2), FRAMES[1] * 255 / 60)


def test_a_damaged_frame_does_not_cost_the_others_their_picture():
    data = to_bytes(image(FRAMES.astype("u2"), frames=True, Modality="NM"))
    assert_close(shown(data[:-2]), FRAMES[0] * 255 / 6000)


def test_frames_that_are_scaled_only_by_their_mappings():
    groups = [
        item(RealWorldValueMappingSequence=[mapping("ms", last=6000, RealWorldValueSlope=slope)])
        for slope in (1.0, 0.5)
    ]
    attributes = {
        "SOPClassUID": uid.ParametricMapStorage,
        "PerFrameFunctionalGroupsSequence": groups,
    }
    dataset = image(FRAMES[[0, 0]].astype("u2"), frames=True, **attributes)
    assert_close(shown(dataset, 2), FRAMES[0] * 0.5 * 255 / 6000)


@pytest.mark.parametrize("hottest", [20, 9000, 900_000])
def test_pet_runs_from_an_suv_of_0_to_5(hottest):
    values = np.array([[0, 0.1, 0.7, 1]]) * hottest
    result = rendered(pet(values, suv=True))
    assert_close(decode(result.body), values / 2500 * 255 / 5)
    assert not result.warnings


def test_a_lone_pet_slice_without_an_suv_says_how_it_was_scaled():
    values = np.array([[0, 4000, 10_000]])
    for units, white, words in [("BQML", 20_000, "20000 Bq/ml"), ("CNTS", 10_000, "file's own")]:
        result = rendered(pet(values, Units=units))
        assert_close(decode(result.body), values * 255 / white)
        assert words in result.warnings[0]


def test_an_empty_instance_is_black():
    assert not shown(image(np.full((2, 2, 2), 7, "u2"), frames=True, Modality="NM")).any()
