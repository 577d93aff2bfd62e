"""Presentation states by both routes, from a folder and from Orthanc."""

import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sinclair_engine import render
from tests.support.files import change, decode, image, item, route
from tests.support.peers import eventually
from tests.support.reference import assert_close
from tests.support.server import assert_problem, parts_of
from tests.support.sources import SOURCES, serving_from
from tests.support.states import BLENDING, area, graphic, marked, state, text

PNG = {"accept": "image/png"}


def flat(level, **attributes):
    return image(np.full((20, 30), level, "u1"), **attributes)


def enhanced(indices):
    groups = [item(FrameContentSequence=[item(DimensionIndexValues=n)]) for n in indices]
    pixels = [np.full((20, 30), n, "u1") for n in indices]
    return image(pixels, frames=True, PerFrameFunctionalGroupsSequence=groups)


NOISE = image(
    np.random.default_rng(0).integers(0, 256, (60, 80), "u1"),
    PixelSpacing=[1, 2],
    ImageOrientationPatient=[1, 0, 0, 0, 1, 0],
)
SLICES = [
    flat(
        z,
        SeriesInstanceUID=f"2.25.1.{2 + z // 30}",
        ImagePositionPatient=[0, 0, z],
        ImageOrientationPatient=[1, 0, 0, 0, 1, 0],
    )
    for z in (20, 30, 10)
]
UNPLACED, PHASES, ELSEWHERE = (
    [flat(9), flat(3)],
    enhanced([3, 1, 2]),
    flat(1, StudyInstanceUID="2.25.2"),
)
KEY = marked(
    [NOISE],
    graphic("CIRCLE", [30, 30, 40, 30]),
    text("8 mm", anchor=(20, 20)),
    ImageRotation=90,
    DisplayedAreaSelectionSequence=[area((11, 1), (70, 40))],
)
ORDERS = {
    (10, 20, 30): state(SLICES),
    (9, 3): state(UNPLACED),
    (1, 2, 3): state([PHASES]),
    (2, 3): state([PHASES], frames=[1, 3]),
}
GONE = flat(0)
BEREFT, BORROWING, BLENDED = (
    state([NOISE, GONE]),
    state([NOISE, ELSEWHERE]),
    state([NOISE], SOPClassUID=BLENDING),
)
ALL = [
    NOISE,
    *SLICES,
    *UNPLACED,
    PHASES,
    ELSEWHERE,
    KEY,
    *ORDERS.values(),
    BEREFT,
    BORROWING,
    BLENDED,
]


@pytest.fixture(scope="module", params=SOURCES)
def server(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("states")
    with serving_from(
        request.param, ALL, folder, rescan_seconds=1, revalidate_seconds=1
    ) as running:
        yield running


def wado(server, dataset, applied, **more):
    uids = dict(
        zip(("studyUID", "seriesUID", "objectUID"), route(dataset).split("/")[3::2], strict=True)
    )
    uids |= {
        "presentationSeriesUID": applied.SeriesInstanceUID,
        "presentationUID": applied.SOPInstanceUID,
    }
    query = {"requestType": "WADO", "contentType": "image/png"} | uids | more
    return server.get("/wado", params={name: value for name, value in query.items() if value})


def test_a_hit_and_a_304_wait_for_no_engine_process(server):
    phases = ORDERS[2, 3]

    def ask(**headers):
        server.headers.update(headers)
        try:
            path = f"{route(phases)}/frames/2/rendered"
            return [server.get(path, params=PNG), wado(server, PHASES, phases)]
        finally:
            server.headers.pop("If-None-Match", None)

    etags, workers = ", ".join(reply.headers["etag"] for reply in ask()), server.workers()
    time.sleep(2.1)  # the source's revision may move on meanwhile
    for worker in workers:
        worker.suspend()
    try:
        assert [reply.headers["x-cache"] for reply in ask()] == ["hit", "hit"]
        assert [reply.status_code for reply in ask(**{"If-None-Match": etags})] == [304, 304]
        assert server.workers() == workers  # one that was waited for would have been replaced
    finally:
        for worker in server.workers():
            worker.resume()


def test_both_routes_give_the_librarys_picture(server):
    large = render(NOISE, viewport=(200, 300), kernel="w3", presentation=KEY)
    assert large.shape == (300, 200)
    assert_array_equal(
        server.picture(f"{route(KEY)}/rendered", viewport="200,300", kernel="w3"), large
    )
    assert_array_equal(decode(wado(server, NOISE, KEY, rows=300, kernel="w3").content), large)
    part = wado(server, NOISE, KEY, region="0.5,0,1,0.5", rows=150, kernel="w3")
    assert_close(decode(part.content), large[:150, 100:] * 1.0, 2)
    assert server.picture(f"{route(KEY)}/thumbnail", viewport="20,30").shape == (30, 20)
    tile = server.picture(f"{route(KEY)}/frames/1/tiles/5/0/1", kernel="w3", tilesize=128)
    assert_close(tile, large[128:256, :128] * 1.0, 2)


@pytest.mark.parametrize("levels", ORDERS)
def test_every_frame_comes_in_its_order(server, levels):
    path = route(ORDERS[levels])
    parts = parts_of(server.get(f"{path}/rendered", params=PNG))
    assert tuple(decode(body)[0, 0] for _, body in parts) == levels
    assert server.picture(parts[1][0]["Content-Location"])[0, 0] == levels[1]
    assert len(server.get(f"{path}/presentation").json()["frames"]) == len(levels)
    assert_problem(server.get(f"{path}/frames/{len(levels) + 1}/rendered"), 404)


def test_a_state_describes_itself(server):
    only = {"series": NOISE.SeriesInstanceUID, "instance": NOISE.SOPInstanceUID, "frame": 1}
    words = {"label": "KEY", "description": None, "date": "20240305", "time": "101500"}
    assert server.get(f"{route(KEY)}/presentation").json() == words | {"frames": [only]}
    info = server.get(f"{route(KEY)}/frames/1/info").json()
    assert (info["columns"], info["rows"], info["pixel_spacing"]) == (40, 60, [2, 1])
    assert info["edges"] == {"top": "R", "right": "A", "bottom": "L", "left": "P"}


def test_errors(server):
    for incomplete in BEREFT, BORROWING:
        for rest in "rendered", "frames/1/rendered", "presentation":
            assert_problem(
                server.get(f"{route(incomplete)}/{rest}"),
                404,
                "an image of the presentation state is missing",
            )
    assert_problem(wado(server, GONE, BEREFT), 404, "image is missing")
    assert_problem(server.get(f"{route(BLENDED)}/rendered"), 406, "Blending")
    for reply, words in [
        (server.get(f"{route(KEY)}/rendered?window=40,400,linear"), "its own window"),
        (server.get(f"{route(ORDERS[9, 3])}/rendered?window=40,400,linear"), "its own window"),
        (server.get(f"{route(KEY)}/rendered?viewport=9,9,0,0,5,5"), "its own area"),
        (server.get(f"{route(NOISE)}/presentation"), "no presentation state"),
        (wado(server, NOISE, KEY, windowCenter=4, windowWidth=9), "its own window"),
        (wado(server, NOISE, KEY, frameNumber=1), "its own frames; leave out frameNumber"),
        (wado(server, NOISE, KEY, presentationSeriesUID=None), "together"),
        (wado(server, NOISE, KEY, presentationUID="2.25.404"), "no presentation state"),
        (wado(server, NOISE, NOISE), "no presentation state"),
        (wado(server, NOISE, BLENDED), "Blending"),
        (wado(server, SLICES[0], KEY), "not for this image"),
    ]:
        assert_problem(reply, 400, words)
    assert "this is the first" in wado(server, PHASES, ORDERS[2, 3]).headers["warning"]


def test_the_etag_follows_the_state_and_its_image(server):
    dataset = flat(50, StudyInstanceUID="2.25.3", SeriesInstanceUID="2.25.3.1")
    applied = marked([dataset], graphic("STAR", [1, 1]))
    etags = [server.get(f"{route(NOISE)}/rendered", params=PNG).headers["etag"]]

    def becomes(level):
        def check():
            reply = server.get(
                f"{route(applied)}/rendered", params=PNG, headers={"If-None-Match": etags[-1]}
            )
            return reply.status_code == 200 and decode(reply.content)[0, 0] == level and reply

        etags.append(eventually(check).headers["etag"])

    for stored in dataset, applied:
        server.store(stored)
    becomes(50)
    again = server.get(f"{route(applied)}/rendered", params=PNG)
    assert again.headers["x-cache"] == "hit"
    assert "a graphic was not drawn" in again.headers["warning"]
    assert server.get(again.url, headers={"If-None-Match": etags[-1]}).status_code == 304
    server.store(change(applied, PresentationLUTShape="INVERSE"))
    becomes(205)
    server.store(change(dataset, PixelData=bytes([70]) * 600))
    becomes(185)
    assert len(set(etags)) == 4
