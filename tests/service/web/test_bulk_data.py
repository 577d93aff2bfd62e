"""All the bulk data of an instance, a series or a study (PS3.18 10.4.3.3.5 and 10.4.3.3.6)."""

import numpy as np
import pytest
from pydicom import uid
from pydicom.encaps import generate_frames

from tests.support.codings import coded
from tests.support.files import image, item, route
from tests.support.odd_objects import pdf, place, report, video
from tests.support.server import assert_problem, parts_of
from tests.support.sources import SOURCES, serving_from

OCTETS = {"Accept": 'multipart/related; type="application/octet-stream"'}
GREY = np.random.default_rng(0).integers(0, 4096, (2, 6, 7), "u2")
BLOB = bytes(range(256)) * 8
PRIVATE = [((0x11, 0x10), "LO", "TEST"), ((0x11, 0x1001), "OB", BLOB)]
PLAIN = image(GREY, *PRIVATE, frames=True, ContentSequence=[item(*PRIVATE)], **place(1, 1, 1))
CODED = coded(GREY, uid.JPEG2000Lossless, **place(1, 1, 2))
FLOATS, DOCUMENT = image(GREY[0].astype("f4"), **place(1, 2, 1)), pdf(1, 3, 1)
REPORT, VIDEO = report(1, 4, 1), video(1, 5, 1)
STUDY = "/dicomweb/studies/2.25.1"
OF_PLAIN = {
    f"{route(PLAIN)}/bulkdata/{path}": value
    for path, value in [
        ("00111001", BLOB),
        ("0040A730.0.00111001", BLOB),
        ("7FE00010", GREY.tobytes()),
    ]
}
OF_SERIES = OF_PLAIN | {f"{route(CODED)}/bulkdata/7FE00010": GREY.tobytes()}


@pytest.fixture(scope="module", params=SOURCES)
def pacs(request, tmp_path_factory):
    datasets = [PLAIN, CODED, FLOATS, DOCUMENT, REPORT, VIDEO]
    with serving_from(
        request.param, datasets, tmp_path_factory.mktemp("bulk"), workers=1
    ) as server:
        yield server


def values(reply, status=200):
    parts = parts_of(reply, status)
    assert all(int(part["content-length"]) == len(body) for part, body in parts)
    return {part["content-location"]: body for part, body in parts}


@pytest.mark.parametrize("resource", ["", "/bulkdata"])
def test_each_level_gives_every_value_under_its_uri(pacs, resource):
    assert values(pacs.get(route(PLAIN) + resource, headers=OCTETS)) == OF_PLAIN
    assert values(pacs.get(f"{STUDY}/series/2.25.1.1{resource}", headers=OCTETS)) == OF_SERIES
    reply = pacs.get(STUDY + resource, headers=OCTETS)
    assert "videos were left out (1)" in reply.headers["warning"]
    assert values(reply, 206) == OF_SERIES | {
        f"{route(FLOATS)}/bulkdata/7FE00008": FLOATS.FloatPixelData,
        f"{route(DOCUMENT)}/bulkdata/00420011": DOCUMENT.EncapsulatedDocument,
    }
    for location, value in values(reply, 206).items():
        assert values(pacs.get(location, headers=OCTETS)) == {location: value}
    for empty in (route(REPORT), f"{STUDY}/series/2.25.1.4"):
        assert_problem(pacs.get(empty + resource, headers=OCTETS), 406, "no bulk data")


def test_only_the_pixels_and_as_they_are_stored(pacs):
    series = f"{STUDY}/series/2.25.1.1"
    assert list(values(pacs.get(f"{series}/pixeldata")).values()) == [GREY.tobytes()] * 2
    jp2 = {"Accept": 'multipart/related; type="image/jp2"'}
    streams = list(generate_frames(CODED.PixelData, number_of_frames=2))
    assert list(values(pacs.get(f"{series}/pixeldata", headers=jp2), 206).values()) == streams
    assert_problem(pacs.get(f"{series}/bulkdata", headers=jp2), 406)


def test_wado_uri_takes_the_accept_header_and_the_other_name_for_annotation(pacs):
    query = "/wado?requestType=WADO&studyUID=2.25.1&seriesUID=2.25.1.1&objectUID=2.25.1.1.1"
    for accept, kind in [
        ("application/dicom", "application/dicom"),
        ("application/dicom, */*", "image/jpeg"),
        ("application/dicom; q=0", "application/problem+json"),
    ]:
        assert pacs.get(query, headers={"Accept": accept}).headers["content-type"].startswith(kind)
    plain, annotated, renamed = (
        pacs.get(f"{query}&rows=300{more}").content
        for more in ("", "&annotation=patient", "&imageAnnotation=patient")
    )
    assert plain != annotated == renamed
