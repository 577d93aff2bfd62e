"""A thumbnail does not show who the patient is (PS3.18 10.4.1.1.4)."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pydicom import uid

from tests.support.files import decode, image, item, route
from tests.support.odd_objects import flat, place, report
from tests.support.sources import SOURCES, serving_from

BURNED = {"BurnedInAnnotation": "YES"}
NOISE = np.random.default_rng(0).integers(0, 256, (5, 30, 60, 3), "u1")
IDENTIFYING = [
    image(NOISE[0], **place(2, 1, 1), **BURNED),
    image(NOISE[1:3], frames=True, **place(2, 2, 1), **BURNED),
    image(NOISE[3], **place(2, 3, 1), Modality="SM", ImageType=["ORIGINAL", "PRIMARY", "LABEL"]),
    image(NOISE[4], **place(2, 4, 1), Modality="XC", RecognizableVisualFeatures="YES"),
]
PLANE = [(0x10, "US", 8), (0x11, "US", 8), (0x50, "SS", [1, 1]), (0x3000, "OW", b"\xff" * 8)]
OVERLAID = flat(3, 1, 10, *(((0x6000, tag), *rest) for tag, *rest in PLANE))
HEAD = flat(3, 2, 70, RecognizableVisualFeatures="YES", BurnedInAnnotation="NO")


def state_for(shown, number, **attributes):
    state = report(4, 1, number)
    state.StudyInstanceUID = shown.StudyInstanceUID
    state.SOPClassUID = uid.GrayscaleSoftcopyPresentationStateStorage
    images = [item(ReferencedSOPInstanceUID=shown.SOPInstanceUID)]
    state.ReferencedSeriesSequence = [
        item(SeriesInstanceUID=shown.SeriesInstanceUID, ReferencedImageSequence=images)
    ]
    state.update(attributes)
    return state


FIRST_SERIES = [flat(1, 1, 10), flat(1, 1, 20, **BURNED), flat(1, 1, 30, **BURNED)]


def labelled(text):
    box = {"BoundingBoxTopLeftHandCorner": [0, 0], "BoundingBoxBottomRightHandCorner": [8, 8]}
    texts = [item(UnformattedTextValue=text, BoundingBoxAnnotationUnits="PIXEL", **box)]
    return {"GraphicAnnotationSequence": [item(TextObjectSequence=texts)]}


STATES = [
    state_for(FIRST_SERIES[1], 1),
    state_for(HEAD, 2, **labelled("Mr PATTERN, left")),
    state_for(HEAD, 3, **labelled("12 mm")),
]


@pytest.fixture(scope="module", params=SOURCES)
def pacs(request, tmp_path_factory):
    later_series = [flat(5, 1, 10, **BURNED), flat(5, 1, 20, **BURNED), flat(5, 2, 30)]
    datasets = [*FIRST_SERIES, *later_series, *IDENTIFYING, OVERLAID, HEAD, *STATES]
    with serving_from(
        request.param, datasets, tmp_path_factory.mktemp("pacs"), workers=1
    ) as server:
        yield server


def thumbnail(pacs, path, **query):
    reply = pacs.get(f"{path}/thumbnail", params={"accept": "image/png", **query})
    assert reply.status_code == 200, reply.text
    return decode(reply.content), reply.headers.get("warning", "")


@pytest.mark.parametrize(("path", "level"), [("1", 10), ("1/series/2.25.1.1", 10), ("5", 30)])
def test_another_image_is_preferred(pacs, path, level):
    picture, warning = thumbnail(pacs, f"/dicomweb/studies/2.25.{path}")
    assert (set(picture.flat), warning) == ({level}, "")


def test_otherwise_it_is_a_placeholder_that_owes_nothing_to_the_pixels(pacs):
    expected, _ = thumbnail(pacs, study := "/dicomweb/studies/2.25.2")
    assert expected.shape == (128, 256)
    paths = [study, f"{study}/series/2.25.2.2", f"{route(IDENTIFYING[1])}/frames/2"]
    for path in (*paths, *map(route, IDENTIFYING)):
        picture, warning = thumbnail(pacs, path, window="100,20")
        assert_array_equal(picture, expected)
        assert "placeholder" in warning
    assert_array_equal(pacs.picture(f"{route(IDENTIFYING[0])}/rendered"), NOISE[0])
    assert pacs.get(f"{route(IDENTIFYING[1])}/frames/3/thumbnail").status_code == 404


def test_a_placeholder_has_the_type_asked_for_and_an_etag(pacs):
    path = "/dicomweb/studies/2.25.2/thumbnail?viewport=2,2"
    for kind in ("image/jpeg", "image/gif"):
        reply = pacs.get(path, headers={"Accept": kind})
        assert (reply.headers["content-type"], decode(reply.content).shape) == (kind, (1, 2))
        again = pacs.get(path, headers={"Accept": kind, "If-None-Match": reply.headers["etag"]})
        assert again.status_code == 304


def test_overlays_are_drawn_only_if_they_are_asked_for(pacs):
    picture, warning = thumbnail(pacs, route(OVERLAID))
    assert (set(picture.flat), "overlays are left out" in warning) == ({10}, True)
    picture, warning = thumbnail(pacs, route(OVERLAID), overlays="true")
    assert (set(picture.flat), warning) == ({255}, "")


def test_a_slice_through_a_face_is_shown(pacs):
    assert set(thumbnail(pacs, route(HEAD))[0].flat) == {70}


def test_a_presentation_state_of_such_an_image_or_with_the_name_in_its_text(pacs):
    withheld = ["placeholder" in thumbnail(pacs, route(state))[1] for state in STATES]
    assert withheld == [True, True, False]
