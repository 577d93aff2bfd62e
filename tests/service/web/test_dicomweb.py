"""The DICOMweb routes on a folder, asked directly and through dicomweb-client."""

import io
import re
import socket

import httpx
import numpy as np
import pytest
from dicomweb_client import DICOMwebClient
from numpy.testing import assert_array_equal
from PIL import Image, ImageSequence
from pydicom import Dataset

from tests.support.files import decode, image, route, save, to_bytes
from tests.support.reference import assert_close, zoomed
from tests.support.server import assert_problem, parts_of, serving

STUDY = "/dicomweb/studies/2.25.7"
STACK = f"{STUDY}/series/2.25.7.2"
CINE = np.random.default_rng(0).integers(0, 256, (4, 30, 41), "u1")
MULLER = {
    "StudyInstanceUID": "2.25.7",
    "SpecificCharacterSet": "ISO_IR 100",
    "PatientName": "Müller^Jörg",
    "PatientID": "A[1]",
    "StudyDate": "20240315",
    "StudyTime": "101500",
    "AccessionNumber": "ACC7",
    "StudyDescription": "Head <b>",
}


def flat(level, series, **attributes):
    of_series = {"SeriesInstanceUID": f"2.25.7.{series}", "SeriesNumber": series}
    return image(np.full((8, 8), level, "u1"), **MULLER | of_series | attributes)


@pytest.fixture(scope="module")
def pacs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pacs")
    plane = {"Modality": "CT", "ImageOrientationPatient": [1, 0, 0, 0, 1, 0]}
    cine = image(
        CINE, frames=True, FrameTime=80, PixelSpacing=[0.5, 0.5], WindowCenter=128, WindowWidth=256
    )
    datasets = [
        flat(0, 1, Modality="SR", PixelData=None, Rows=None),
        *(
            flat(z, 2, InstanceNumber=z % 7, ImagePositionPatient=[0, 0, z], **plane)
            for z in (30, 10, 20)
        ),
        *(flat(100 + n, 10, InstanceNumber=n) for n in (10, 2)),
        cine,
        image(
            np.zeros((3000, 64, 64), "u1"),
            frames=True,
            StudyInstanceUID="2.25.8",
            StudyDate="20200101",
        ),
    ]
    for number, dataset in enumerate(datasets):
        save(dataset, folder / str(number))
    cut = image(CINE, frames=True, StudyInstanceUID="2.25.9")
    (folder / "cut").write_bytes(to_bytes(cut)[:-100])
    with serving(folder, prefix="/pacs/", cors_origins="https://viewer.test") as server:
        server.report, server.cine, server.long, server.cut = map(
            route, (datasets[0], cine, datasets[-1], cut)
        )
        server.client = DICOMwebClient(f"{server.url}/dicomweb")
        yield server


def levels(reply):
    return [int(decode(body)[0, 0]) for _, body in parts_of(reply)]


def test_series_and_studies_stream_in_reading_order(pacs):
    assert levels(pacs.get(f"{STACK}/rendered")) == [10, 20, 30]
    reply = pacs.get(f"{STUDY}/rendered?accept=image/png")
    assert levels(reply) == [10, 20, 30, 102, 110]
    assert re.fullmatch(
        r'multipart/related; type="image/png"; boundary=\w+', reply.headers["content-type"]
    )
    for part, body in parts_of(reply):
        assert (part["content-type"], int(part["content-length"])) == ("image/png", len(body))
        assert part["content-location"].startswith("/pacs/dicomweb/")
        again = pacs.get(
            pacs.base_url.join(part["content-location"]), params={"accept": "image/png"}
        )
        assert again.content == body


def test_frame_lists_and_whole_instances(pacs):
    listed = parts_of(pacs.get(f"{pacs.cine}/frames/4%2C1/rendered?accept=image/png"))
    assert_array_equal([decode(body) for _, body in listed], CINE[[3, 0]])
    whole = pacs.get(
        f"{pacs.cine}/rendered", headers={"Accept": 'multipart/related; type="image/png"'}
    )
    assert_array_equal([decode(body) for _, body in parts_of(whole)], CINE)
    assert_problem(pacs.get(f"{pacs.cine}/frames/1,5/rendered"), 404)
    assert_problem(pacs.get(f"{pacs.cine}/frames/1,,2/rendered"), 400)
    assert_problem(pacs.get(f"{STUDY}/series/2.25.7.1/rendered"), 406)
    assert_problem(pacs.get(f"{STUDY}/series/2.25.404/rendered"), 404)


def test_a_cine_is_an_animated_gif_at_its_frame_time(pacs):
    film = Image.open(io.BytesIO(pacs.get(f"{pacs.cine}/rendered?accept=image/gif").content))
    frames = [
        (np.asarray(f.convert("L")), f.info["duration"]) for f in ImageSequence.Iterator(film)
    ]
    assert_array_equal([pixels for pixels, _ in frames], CINE)
    assert [duration for _, duration in frames] == [80] * 4
    still = Image.open(
        io.BytesIO(pacs.get(f"{pacs.cine}/frames/2/rendered?accept=image/gif").content)
    )
    assert_array_equal(still.convert("L"), CINE[1])


def test_a_colour_cine_keeps_each_frames_colours(server, archive):
    film = Image.open(io.BytesIO(server.get(f"{archive.cine}/rendered?accept=image/gif").content))
    frames = np.array([f.convert("RGB") for f in ImageSequence.Iterator(film)])
    assert np.abs(frames - archive.cine_pixels.astype(int)).mean() < 10


@pytest.mark.parametrize(
    ("header", "query", "expected"),
    [
        ("", "", "image/jpeg"),
        ("image/jpeg;q=0.2, image/png;q=0.9", "", "image/png"),
        ("image/*, image/jpeg;q=0", "", "image/png"),
        ("text/html,image/webp,*/*;q=0.8", "", "image/jpeg"),
        ('multipart/related; type="application/octet-stream"', "accept=image/jpeg", "image/jpeg"),
        ('multipart/related; type="image/gif"', "", 'multipart/related; type="image/gif"'),
        ("multipart/related", "", 'multipart/related; type="image/jpeg"'),
        ('multipart/related; type="application/dicom"', "", "application/problem+json"),
    ],
)
def test_negotiation(pacs, header, query, expected):
    reply = pacs.get(f"{pacs.cine}/frames/1/rendered?{query}", headers={"Accept": header})
    assert reply.headers["content-type"].startswith(expected)


@pytest.mark.parametrize("accept", ["multipart/related", "image/gif"])
def test_a_failure_midway_does_not_look_complete(pacs, accept):
    with pytest.raises(httpx.RemoteProtocolError):
        pacs.get(f"{pacs.cut}/rendered", params={"accept": accept})
    assert_problem(pacs.get(f"{pacs.cut}/frames/4,1/rendered"), 422, "truncated")


def test_a_stream_lets_single_frames_past_and_stops_when_its_client_leaves(pacs):
    with socket.create_connection(("127.0.0.1", pacs.port)) as client:
        asked = f"{pacs.long}/rendered?zoom=64&accept=multipart/related"
        client.sendall(f"GET {asked} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert client.recv(12) == b"HTTP/1.1 200"
        assert_array_equal(pacs.picture(f"{pacs.cine}/frames/3/rendered"), CINE[2])
    assert pacs.rest() < 10  # all 3000 frames would take over a minute


def test_thumbnails(pacs):
    for path in (STUDY, STACK):
        assert_array_equal(pacs.picture(f"{path}/thumbnail"), np.full((256, 256), 20))
    assert pacs.picture(f"{pacs.cine}/thumbnail").shape == (187, 256)
    assert_close(
        pacs.picture(f"{pacs.cine}/frames/2/thumbnail", viewport="82,82"), zoomed(CINE[1], 2)
    )
    assert_problem(pacs.get(f"{pacs.report}/thumbnail"), 406)
    assert_problem(pacs.get(f"{STACK}/thumbnail?viewport=9,9,0,0,4,4"), 400)


def test_annotation_is_burned_in_last(pacs):
    path, view = f"{pacs.long}/frames/1/rendered", {"zoom": 6, "flip": "horizontal"}
    patient, technique, both = (
        pacs.picture(path, **view, annotation=a)
        for a in ("patient", "technique", "technique,patient")
    )
    assert patient[:100, :100].max() > 200
    assert technique[-100:, :100].max() > 200
    assert not patient[100:].any()
    assert_array_equal(both, patient + technique)
    odd = pacs.get(path, params={**view, "annotation": "Patient,all<", "accept": "image/png"})
    assert_array_equal(decode(odd.content), patient)
    assert "annotation values were ignored: all%3C" in odd.headers["warning"]


def stitched(server, frame, zoom, side, **query):
    rows = []
    for row in range(99):
        tiles = []
        for column in range(99):
            reply = server.get(
                f"{frame}/tiles/{zoom}/{column}/{row}",
                params={"accept": "image/png", "tilesize": side, **query},
            )
            if reply.status_code == 404:
                break
            tiles.append(decode(reply.content))
        if not tiles:
            return np.vstack(rows)
        rows.append(np.hstack(tiles))
    raise AssertionError("the tiles never end")


@pytest.mark.parametrize("zoom", [0.31, 1.37])
def test_tiles_stitch_to_the_whole_for_every_kernel(server, archive, zoom):
    frame, side = f"{archive.ct}/frames/1", round(zoom * 200)
    for number, kernel in enumerate(server.get("/kernels").json()):
        window = ["40,100", "300,1500,sigmoid", "-900,20,linear-exact"][number % 3]
        query = {"kernel": kernel["name"], "window": window}
        whole = server.picture(f"{frame}/rendered", zoom=zoom, **query)
        assert_array_equal(stitched(server, frame, zoom, side, **query), whole)


@pytest.mark.parametrize("rotate", [0, 90, 180, 270, 33.3])
@pytest.mark.parametrize(
    ("zoom", "flip", "kernel"),
    [(2.5, "horizontal", "w3"), (0.2, "none", "w3"), (0.7, "vertical", "h2")],
)
def test_turned_tiles_stitch_too(pacs, rotate, zoom, flip, kernel):
    frame, query = f"{pacs.cine}/frames/2", {"rotate": rotate, "flip": flip, "kernel": kernel}
    whole = pacs.picture(f"{frame}/rendered", zoom=zoom, **query)
    assert_array_equal(stitched(pacs, frame, zoom, round(zoom * 17), **query), whole)


def test_a_tile_of_a_zoom_past_the_output_limit(server, archive):
    assert server.picture(f"{archive.ct}/frames/1/tiles/64/127/127").shape == (256, 256)
    assert_problem(server.get(f"{archive.ct}/frames/1/tiles/65/0/0"), 400, "zoom")
    assert_problem(server.get(f"{archive.ct}/frames/1/tiles/1/0/0?tilesize=0"), 400, "tilesize")


def test_info(pacs):
    info = pacs.get(f"{pacs.cine}/frames/1/info").json()
    assert [info[name] for name in ("columns", "rows", "frames", "frame_time")] == [41, 30, 4, 80]
    assert info["pixel_spacing"] == [0.5, 0.5]
    assert info["windows"] == [
        {"center": 128, "width": 256, "function": "linear", "explanation": ""}
    ]
    assert_problem(pacs.get(f"{pacs.cine}/frames/5/info"), 404)


def test_wado_uri(pacs):
    def wado(**query):
        uids = dict(
            zip(("studyUID", "seriesUID", "objectUID"), pacs.cine.split("/")[3::2], strict=True)
        )
        return pacs.get(
            "/wado", params={"requestType": "WADO", "contentType": "image/png"} | uids | query
        )

    assert_array_equal(decode(wado(frameNumber=3).content), CINE[2])
    assert_array_equal(decode(wado(region="0,0.1,1,0.5").content), CINE[0, 3:15])
    assert_close(decode(wado(rows=60).content), zoomed(CINE[0], 2))
    assert decode(wado(rows=60, columns=41).content).shape == (30, 41)
    assert_array_equal(
        decode(wado(windowCenter=100.5, windowWidth=1).content), 255 * (CINE[0] > 100)
    )
    assert len(wado(contentType="image/jpeg", imageQuality=5).content) < len(
        wado(contentType="image/jpeg").content
    )
    for query, words in [
        ({"frameNumber": 5}, "frameNumber"),
        ({"presentationUID": "1.2"}, "presentation"),
        ({"windowCenter": 1}, "windowWidth"),
        ({"region": "0.5,0,0.2,1"}, "region"),
        ({"requestType": "x"}, "requestType"),
    ]:
        assert_problem(wado(**query), 400, words)
    assert_problem(wado(contentType="application/pdf"), 406)


@pytest.mark.parametrize(
    ("query", "studies"),
    [
        ("PatientName=m%C3%BCller*", "7"),
        ("00100010=M?ller^J*", "7"),
        ("PatientName=Muller", ""),
        ("PatientName=MULLER^JORG", "7"),
        ("PatientName=jorg+mul&fuzzymatching=true", "7"),
        ("PatientID=A[1]", "7"),
        ("PatientID=%25", ""),
        ("PatientID=' OR 1=1 --", ""),
        ("AccessionNumber=ACC7&StudyDescription=*head*", "7"),
        ("ModalitiesInStudy=CT,MR", "7"),
        ("StudyDate=20200101-20240315", "78"),
        ("StudyDate=-20231231", "8"),
        ("StudyDate=20240315&StudyTime=10-1015", "7"),
        ("StudyInstanceUID=2.25.8,2.25.9", "89"),
        ("PatientName=*&limit=2", "78"),
        ("offset=1&limit=2", "81"),
        ("offset=99", ""),
    ],
)
def test_matching_and_paging(pacs, query, studies):
    found = pacs.get(f"/dicomweb/studies?{query}").json()
    assert "".join(study["0020000D"]["Value"][0][-1] for study in found) == studies


def test_bad_searches(pacs):
    assert pacs.get("/dicomweb/studies%0A").status_code in (200, 404)
    assert_problem(pacs.get("/dicomweb/studies?StudyDate=yesterday"), 400, "StudyDate")
    assert_problem(pacs.get("/dicomweb/studies?limit=-1"), 400, "limit")
    assert_problem(pacs.get("/dicomweb/studies", headers={"Accept": "image/png"}), 406)
    assert "additional results" in pacs.get("/dicomweb/studies?limit=1").headers["warning"]
    assert "Colour" in pacs.get("/dicomweb/studies?Colour=red").headers["warning"]


def test_dicomweb_client(pacs):
    client = pacs.client
    (study,) = map(Dataset.from_json, client.search_for_studies(search_filters={"PatientID": "A*"}))
    assert (study.PatientName, study.ModalitiesInStudy) == ("Müller^Jörg", ["CT", "OT", "SR"])
    assert (study.NumberOfStudyRelatedSeries, study.NumberOfStudyRelatedInstances) == (3, 6)
    series = list(map(Dataset.from_json, client.search_for_series("2.25.7", fields=["PatientID"])))
    assert [(s.SeriesNumber, s.NumberOfSeriesRelatedInstances, s.PatientID) for s in series] == [
        (1, 1, "A[1]"),
        (2, 3, "A[1]"),
        (10, 2, "A[1]"),
    ]
    assert len(client.search_for_instances("2.25.7", get_remaining=True, limit=4)) == 6
    stack = list(map(Dataset.from_json, client.retrieve_series_metadata("2.25.7", "2.25.7.2")))
    assert [(s.ImagePositionPatient[2], s.PatientName) for s in stack] == [
        (z, "Müller^Jörg") for z in (10, 20, 30)
    ]
    assert len(client.retrieve_study_metadata("2.25.7")) == 6

    uids = pacs.cine.split("/")[3::2]
    assert client.retrieve_instance_metadata(*uids)["7FE00010"].keys() == {"vr", "BulkDataURI"}
    png = {"media_types": ("image/png",), "params": {"viewport": "82,60"}}
    assert_close(decode(client.retrieve_instance_rendered(*uids, **png)), zoomed(CINE[0], 2))
    assert_close(
        decode(client.retrieve_instance_frames_rendered(*uids, [2], **png)), zoomed(CINE[1], 2)
    )
    assert client.retrieve_series_rendered("2.25.7", "2.25.7.2").count(b"Content-Location") == 3


def test_cors_the_prefix_and_head(pacs):
    def preflight(origin):
        asked = {
            "Access-Control-Request-Method": "GET",
            "Access-Control-Request-Headers": "authorization",
        }
        return pacs.options("/dicomweb/studies", headers={"Origin": origin, **asked})

    assert (
        preflight("https://viewer.test").headers["access-control-allow-origin"]
        == "https://viewer.test"
    )
    assert "access-control-allow-origin" not in preflight("https://other.test").headers
    missing = pacs.get(f"{STUDY}9/rendered", headers={"Origin": "https://viewer.test"})
    assert "Server-Timing" in missing.headers["access-control-expose-headers"]

    assert pacs.url.endswith("/pacs")
    assert pacs.get(pacs.base_url.join("/healthz")).status_code == 200  # as a proxy may strip it
    assert pacs.get("/openapi.json").json()["servers"] == [{"url": "/pacs"}]
    head, get = (pacs.request(method, f"{pacs.cine}/rendered") for method in ("HEAD", "GET"))
    assert (head.content, head.headers["etag"]) == (b"", get.headers["etag"])
    assert pacs.head(f"{pacs.long}/rendered?accept=multipart/related").status_code == 200
