"""Passes, diffusion, mosaics and cone-beam CT, from a folder and through a real Orthanc."""

import numpy as np
import pytest
from pydicom import uid

from tests.support.acquisitions import EIGHT, acquisition, label_of, mosaic, numbered, one_file
from tests.support.files import route, save
from tests.support.reference import assert_close
from tests.support.server import assert_problem, serving
from tests.support.sources import SOURCES, serving_from
from tests.support.volumes import EVEN, SAGITTAL, expected, field, slices

AT_ZERO = {"zoom": 3, "viewport": "72,60", "viewpointlookat": "0,0,0"}
CORONAL = (0, 1, 0), (0, 0, 1)


def series(number):
    return f"/dicomweb/studies/2.25.1/series/2.25.1.{number}"


def brighter(points):
    return field(points) + 200


def jumbled(*acquisitions):
    datasets = [dataset for one in acquisitions for dataset in one]
    return numbered(datasets, np.random.default_rng(0).permutation(len(datasets)))


def gradient(label, b_value, *direction):
    siemens = (0x00190010, "LO", "SIEMENS MR HEADER"), (0x0019100C, "IS", b_value)
    return acquisition(
        label,
        EIGHT,
        *siemens,
        (0x0019100E, "FD", list(direction)),
        Modality="MR",
        SeriesInstanceUID="2.25.1.2",
        syntax=uid.ImplicitVRLittleEndian,
    )


PASSES = jumbled(
    acquisition(50, EIGHT, AcquisitionNumber=1),
    acquisition(100, range(9, 25, 2), AcquisitionNumber=2),
)
DIFFUSION = jumbled(
    gradient(50, 0, 0, 0, 0), gradient(100, 900, 1, 0, 0), gradient(150, 900, 0, 1, 0)
)
MOSAICS = [
    mosaic(
        list(slices(SAGITTAL, EVEN[::-1] + drift, series="2.25.1.3", of=of)), AcquisitionNumber=n
    )
    for n, (drift, of) in enumerate([(0, field), (0.2, brighter)])
]
UNCOUNTED = [
    mosaic(list(slices(depths=EVEN[:4] + drift, series="2.25.1.4")), count=False, csa=False)
    for drift in (0, 0.2)
]
CONE_BEAM = one_file(list(slices(series="2.25.1.5")), SpacingBetweenSlices=1.5)


@pytest.fixture(scope="module", params=SOURCES)
def server(request, tmp_path_factory):
    datasets = [*PASSES, *DIFFUSION, *MOSAICS, *UNCOUNTED, CONE_BEAM]
    with serving_from(request.param, datasets, tmp_path_factory.mktemp("passes")) as running:
        yield running


@pytest.mark.parametrize(("number", "labels"), [(1, [50, 100]), (2, [50, 100, 150])])
def test_each_acquisition_is_an_even_volume(server, number, labels):
    volumes = server.get(f"{series(number)}/volume").json()["volumes"]
    for volume, label in zip(volumes, labels, strict=True):
        choice = {"volumeinputreference": volume["reference"], "window": "128,256"}
        picture = server.picture(f"{series(number)}/renderedmpr", **choice)
        assert (volume["slices"], np.unique(picture).tolist()) == (8, [label])


def test_the_volume_that_holds_an_image_is_named(server):
    def chosen(reference):
        query = {"volumeinputreference": reference}
        return server.get(f"{series(1)}/volume", params=query).json()["chosen"]

    for dataset in PASSES[0], PASSES[-1]:
        assert chosen(dataset.SOPInstanceUID) == [50, 100].index(label_of(dataset))
    assert chosen("2.25.404") is None


def test_each_mosaic_is_a_volume(server):
    volumes = server.get(f"{series(3)}/volume").json()["volumes"]
    assert [(v["columns"], v["rows"], v["slices"]) for v in volumes] == [(56, 48, 33)] * 2
    for path, choice, of in [
        (series(3), {}, field),
        (series(3), {"volumeinputreference": volumes[1]["reference"]}, brighter),
        (route(MOSAICS[1]), {}, brighter),
    ]:
        picture = server.picture(f"{path}/renderedmpr", **AT_ZERO, **choice)
        assert_close(picture, expected(*CORONAL, of=of), 2)
    assert server.get(f"{series(3)}/volume").json()["volumes"][0]["loaded"] == 1
    assert_problem(server.get(f"{series(4)}/renderedmpr"), 400, "how many slices")


def test_inferred_places_are_named_wherever_they_are_used(server):
    assert_close(server.picture(f"{series(5)}/renderedmpr", **AT_ZERO), expected(*CORONAL), 2)
    chosen = f"renderedmpr?volumeinputreference={CONE_BEAM.SOPInstanceUID}"
    for tail in ("volume", "renderedmpr", chosen, "rendered3d?renderedvolumetricmetadata=yes"):
        assert "inferred" in server.get(f"{series(5)}/{tail}").headers["warning"]


def test_a_mosaic_is_decoded_once_and_held_to_the_limit(tmp_path):
    save(MOSAICS[0], tmp_path / "large")
    save(mosaic(list(slices(depths=EVEN[:9]))), tmp_path / "small")
    with serving(tmp_path, max_volume_megavoxels=0.05) as server:
        assert_problem(server.get(f"{series(3)}/renderedmpr"), 413, "56x48x33")
        server.picture(f"{series(1)}/renderedmpr")
        assert server.metric('frame_cache_lookups_total{result="miss"}') == 1
