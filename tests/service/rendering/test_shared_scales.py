"""Equal values give equal greys, by every route, from a folder and from a PACS."""

import io

import numpy as np
import pytest
from PIL import Image, ImageSequence
from pydicom import uid

from tests.support.files import decode, image, route, save, to_bytes
from tests.support.objects import pet
from tests.support.peers import eventually
from tests.support.reference import assert_close
from tests.support.server import parts_of, serving
from tests.support.sources import SOURCES, serving_from

ACTIVITY = [np.array([[0, low, high]]) for low, high in [(20, 28), (4000, 50_000), (4000, 5400)]]
PET = [pet(values, InstanceNumber=number) for number, values in enumerate(ACTIVITY)]
COUNTS = np.array([[[0, 30, 60]], [[0, 3000, 6000]]], "u2")
NM = image(COUNTS, frames=True, Modality="NM", SeriesInstanceUID="2.25.1.2")
SLIDE = [
    image(
        tiles,
        frames=True,
        SOPClassUID=uid.VLWholeSlideMicroscopyImageStorage,
        Modality="SM",
        SeriesInstanceUID="2.25.1.3",
    )
    for tiles in (COUNTS, COUNTS // 2)
]


@pytest.fixture(scope="module", params=SOURCES)
def server(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scales")
    with serving_from(request.param, [*PET, NM, *SLIDE], folder) as running:
        yield running


def test_a_pet_series_has_one_scale(server):
    expected = [values * 255 / 50_000 for values in ACTIVITY]
    for dataset, levels in zip(PET, expected, strict=True):
        path = route(dataset)
        assert_close(server.picture(f"{path}/frames/1/tiles/1/0/0"), levels)
        assert_close(server.picture(f"{path}/thumbnail", viewport="3,1"), levels)
        window = server.get(f"{path}/frames/1/info").json()["default_window"]
        assert (window["center"], window["width"]) == pytest.approx((25_000, 50_000))
        first = server.get(f"{path}/rendered")
        assert "warning" not in first.headers
        held = {"If-None-Match": first.headers["etag"]}
        assert server.get(f"{path}/rendered", headers=held).status_code == 304
    stream = server.get("/dicomweb/studies/2.25.1/series/2.25.1.1/rendered?accept=image/png")
    assert_close(np.array([decode(body) for _, body in parts_of(stream)]), np.array(expected))


def test_an_instance_has_one_scale_also_as_a_gif(server):
    assert_close(server.picture(f"{route(NM)}/frames/1/rendered"), COUNTS[0] * (255 / 6000))
    film = Image.open(io.BytesIO(server.get(f"{route(NM)}/rendered?accept=image/gif").content))
    frames = np.array([frame.convert("L") for frame in ImageSequence.Iterator(film)])
    assert_close(frames, COUNTS * (255 / 6000))


def test_the_levels_of_a_slide_have_one_scale(server):
    assert_close(server.picture(f"{route(SLIDE[1])}/frames/2/rendered"), COUNTS[1] / 2 * 255 / 6000)


def test_a_new_slice_changes_the_scale_and_the_etag_and_a_damaged_one_does_not(tmp_path):
    save(PET[2], tmp_path / "2")
    (tmp_path / "cut").write_bytes(to_bytes(pet(ACTIVITY[1] * 9))[:-2])
    with serving(tmp_path, workers=1) as server:
        path = f"{route(PET[2])}/rendered?accept=image/png"
        before = server.get(path)
        assert_close(decode(before.content), ACTIVITY[2] * 255 / 5400)
        save(PET[1], tmp_path / "1")
        held = {"If-None-Match": before.headers["etag"]}
        eventually(lambda: server.get(path, headers=held).status_code == 200)
        assert_close(decode(server.get(path).content), ACTIVITY[2] * 255 / 50_000)
