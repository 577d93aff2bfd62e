"""The volume routes, from a folder and through a real Orthanc."""

import io
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageSequence

from sinclair_engine import render_volume
from tests.support.dialects import Standard
from tests.support.files import change, decode, image, route, save, to_bytes
from tests.support.mock_pacs import mock_pacs
from tests.support.objects import pet
from tests.support.peers import eventually
from tests.support.reference import assert_close
from tests.support.server import assert_problem, parts_of, serving
from tests.support.sources import SOURCES, serving_from
from tests.support.volumes import (
    AXIAL,
    EVEN,
    SAGITTAL,
    TILTED,
    UNEVEN,
    enhanced,
    expected,
    field,
    slices,
)

HEAD = (0, 0, 1)
VIEW = {"zoom": 3, "viewport": "72,60"}
AT_ZERO = VIEW | {"viewpointlookat": "0,0,0"}


def brighter(points):
    return field(points) + 200


def series(number):
    return f"/dicomweb/studies/2.25.1/series/2.25.1.{number}"


PLAIN = list(slices(TILTED, UNEVEN, HEAD, scaled=True))
ECHOES = [
    *slices(series="2.25.1.2", EchoNumbers=1, EchoTime=10),
    *slices(depths=EVEN[1:], series="2.25.1.2", of=brighter, EchoNumbers=2, EchoTime=80),
    *slices(SAGITTAL, [0], series="2.25.1.2", ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"]),
]
PHASES = enhanced(
    [
        *slices(series="2.25.1.3", TemporalPositionIdentifier=1),
        *slices(of=brighter, TemporalPositionIdentifier=2),
    ]
)
TWICE = [
    *slices(series="2.25.1.4"),
    *slices(series="2.25.1.4"),
    *slices(depths=[0], series="2.25.1.4"),
]
CINE = image(np.zeros((5, 8, 8), "u1"), frames=True, SeriesInstanceUID="2.25.1.5")
GAPPED = list(slices(depths=np.delete(EVEN, [10, 11, 12]), series="2.25.1.6"))
PET = [
    pet(
        np.full((16, 16), 1000.0 * n),
        SeriesInstanceUID="2.25.1.7",
        ImagePositionPatient=[0, 0, n],
        ImageOrientationPatient=AXIAL,
        PixelSpacing=[1, 1],
    )
    for n in range(1, 11)
]
ALL = [*PLAIN, *ECHOES, PHASES, *TWICE, CINE, *GAPPED, *PET]


@pytest.fixture(scope="module", params=SOURCES)
def server(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("volumes")
    with serving_from(request.param, ALL, folder) as running:
        yield running


def test_a_plane_is_the_formulas_and_the_librarys(server):
    camera = {"viewpointposition": "-5,-7,4", "viewpointup": "0.2,0,1"}
    picture = server.picture(f"{series(1)}/renderedmpr", **AT_ZERO, **camera, offset=2)
    away = np.array([5, 7, -4]) / np.sqrt(90)
    assert_close(picture, expected(away, (0.2, 0, 1), 2 * away), 2)
    ours = render_volume(
        PLAIN,
        position=(-5, -7, 4),
        look_at=(0, 0, 0),
        up=(0.2, 0, 1),
        offset=2,
        zoom=3,
        viewport=(72, 60),
    )
    assert_array_equal(picture, ours)


def test_it_is_cached_and_has_an_etag(server):
    path = f"{series(1)}/renderedmpr?orientation=l&mprslab=5&annotation=patient"
    first, second = server.get(path), server.get(path)
    assert (first.headers["content-type"], second.headers["x-cache"]) == ("image/jpeg", "hit")
    assert "warning" not in first.headers
    assert server.get(path, headers={"If-None-Match": first.headers["etag"]}).status_code == 304
    assert server.get(f"{path}&renderingmethod=maximum_ip").headers["etag"] != first.headers["etag"]


def test_a_turning_projection(server):
    path = f"{series(6)}/rendered3D?zoom=3&viewport=200,160&swivelrange=360&animationstepsize=90"
    film = Image.open(io.BytesIO(server.get(f"{path}&animationrate=4").content))
    frames = [np.asarray(frame.convert("L")) for frame in ImageSequence.Iterator(film)]
    assert film.info["duration"] == 250
    parts = parts_of(server.get(path, headers={"Accept": 'multipart/related; type="image/png"'}))
    for frame, (part, body), side in zip(frames, parts, "arpl", strict=True):
        still = server.picture(
            f"{series(6)}/rendered3d", zoom=3, viewport="200,160", orientation=side
        )
        assert_close(frame, still.astype(int), 1)
        assert_array_equal(frame, decode(body))
        assert "slices are missing" in part["warning"]


def test_annex_k(server):
    query = {"renderedvolumetricmetadata": "yes", "orientation": "r", "offset": 3, "mprslab": 4}
    reply = server.get(f"{series(4)}/renderedmpr", params=query)
    assert reply.headers["content-type"] == "application/dicom+json"
    values = {tag: element["Value"] for tag, element in reply.json()[0].items()}
    position = values.pop("00701603")
    assert values == {
        "00281050": [300],
        "00281051": [1000],
        "00281056": ["LINEAR"],
        "0070120D": ["AVERAGE_IP"],
        "00701503": [4],
        "00701604": [3, 0, 0],
        "00701605": [0, 0, 1],
        "00720510": ["MPR"],
    }
    assert (position[0] < -28, position[1:]) == (True, [0, 0])


def test_echoes_phases_and_duplicates_are_separate_volumes(server):
    plain, bright = (expected((0, 1, 0), HEAD, of=formula) for formula in (field, brighter))
    phases = f"{route(PHASES)}/frames/{','.join(map(str, range(34, 67)))}"
    for path, choice, wanted in [
        (series(2), {}, plain),
        (series(2), {"volumeinputreference": ECHOES[40].SOPInstanceUID}, bright),
        (series(2), {"EchoTime": "80.0"}, bright),
        (series(2), {"00180086": 1}, plain),
        ("/dicomweb/studies/2.25.1", {"EchoNumbers": 2}, bright),
        (route(PHASES), {}, plain),
        (series(3), {"volumeinputreference": f"{PHASES.SOPInstanceUID},40"}, bright),
        (series(3), {"TemporalPositionIndex": 2}, bright),
        (phases, {}, bright),
        (series(4), {}, plain),
    ]:
        assert_close(server.picture(f"{path}/renderedmpr", **AT_ZERO, **choice), wanted, 2)
    assert "there are 2 volumes here" in server.get(f"{series(2)}/renderedmpr").headers["warning"]


def test_what_a_series_holds(server):
    def about(number):
        return server.get(f"{series(number)}/volume").json()

    (tilted,), (gapped,) = about(1)["volumes"], about(6)["volumes"]
    assert tilted["tilt"] == pytest.approx(np.degrees(0.3), abs=0.01)
    assert tilted["slice_spacing"]["max"] == pytest.approx(
        np.diff(UNEVEN).max() * np.cos(0.3), abs=1e-3
    )
    assert (tilted["gaps"], tilted["pixel_spacing"]) == ([], [1.25, 1])
    assert gapped["gaps"] == [{"after": 10, "from": -10.5, "to": -4.5, "width": 6}]
    assert gapped["extent"] == {"min": [-28, -30, -24.75], "max": [28, 30, 24.75]}
    assert gapped["default_window"] == {"center": 300, "width": 1000, "function": "linear"}
    for number, sizes, reason in [
        (2, [33, 32], "localizer"),
        (4, [33, 33], "repeats"),
        (5, [], "no position"),
    ]:
        assert [volume["slices"] for volume in about(number)["volumes"]] == sizes
        (left_out,) = about(number)["left_out"]
        assert reason in left_out["reason"]


def test_pet_has_its_series_scale(server):
    picture = server.picture(f"{series(7)}/renderedmpr", orientation="a")
    assert_close(picture, np.tile(np.linspace(255, 0, 10)[:, None], 16))


@pytest.mark.parametrize(
    ("path", "words"),
    [
        (f"{series(5)}/renderedmpr", "no position"),
        (f"{route(PLAIN[0])}/rendered3d", "one slice"),
        (f"{series(2)}/renderedmpr?volumeinputreference={ECHOES[-1].SOPInstanceUID}", "localizer"),
        (f"{series(2)}/renderedmpr?volumeinputreference=2.25.9", "names no image"),
        (f"{series(2)}/renderedmpr?volumeinputreference=2.25.9&EchoNumbers=1", "excludes"),
        (f"{series(2)}/renderedmpr?EchoNumbers=7", "no image matches"),
        (f"{series(1)}/renderedmpr?orientation=a&viewpointup=0,0,1", "excludes"),
        (f"{series(1)}/renderedmpr?viewpointlookat=1,2", "x,y,z"),
        (f"{series(1)}/renderedmpr?mprslab=-1", "slab"),
        (f"{series(1)}/renderedmpr?zoom=64&viewport=60000,60000", "past the limit"),
        (f"{series(1)}/rendered3d?renderingmethod=volume_rendered", "not offered"),
        (f"{series(1)}/rendered3d?swivelrange=360&animationstepsize=0.1", "360 steps"),
    ],
)
def test_a_bad_request_says_why(server, path, words):
    assert_problem(server.get(path), 400, words)


def test_a_volume_is_built_once_and_follows_its_slices(tmp_path):
    files = list(slices())
    for number, dataset in enumerate(files[:-1]):
        save(dataset, tmp_path / str(number))
    path, etags = f"{series(1)}/renderedmpr", []
    with serving(tmp_path, read_ahead=0) as server, ThreadPoolExecutor(8) as threads:

        def changed():
            reply = server.get(path)
            return reply.status_code == 200 and reply.headers["etag"] not in etags and reply

        assert server.get(f"{series(1)}/volume").json()["volumes"][0]["loaded"] == 0
        list(threads.map(lambda n: server.picture(path, offset=n), range(8)))
        assert server.metric('frame_cache_lookups_total{result="miss"}') == 32
        assert server.get(f"{series(1)}/volume").json()["volumes"][0]["loaded"] == 1
        for alter in [
            lambda: None,
            lambda: save(files[-1], tmp_path / "last"),
            lambda: save(change(files[3], RescaleIntercept=-900), tmp_path / "3"),
            lambda: save(
                change(files[9], ImagePositionPatient=[-27.5, -29.375, -10.1]), tmp_path / "9"
            ),
        ]:
            alter()
            etags.append(eventually(changed).headers["etag"])
        assert_array_equal(server.picture(path), render_volume(files))
        os.truncate(tmp_path / "20", 3000)
        eventually(lambda: server.get(path).status_code == 422)


def test_an_upstreams_changed_slice_changes_the_etag_and_too_large_fetches_nothing():
    small, large = list(slices(depths=EVEN[:6])), list(slices(series="2.25.1.2"))
    with (
        mock_pacs() as pacs,
        serving(pacs.url, revalidate_seconds=0, max_volume_megavoxels=0.05) as server,
    ):
        pacs.meddle = Standard(map(to_bytes, small + large)).answer
        assert_problem(server.get(f"{series(2)}/renderedmpr"), 413, "56x48x33")
        assert not any("/instances/" in path for path in pacs.paths)
        before = server.get(f"{series(1)}/renderedmpr").headers["etag"]
        assert server.get(f"{series(1)}/renderedmpr").headers["etag"] == before
        change(small[2], RescaleIntercept=-900)
        pacs.meddle = Standard(map(to_bytes, small)).answer
        assert server.get(f"{series(1)}/renderedmpr").headers["etag"] != before
        assert_array_equal(server.picture(f"{series(1)}/renderedmpr"), render_volume(small))
