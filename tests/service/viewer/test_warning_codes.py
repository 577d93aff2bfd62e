"""The viewer acts on a warning's code, whatever its text says."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from pydicom import uid

from tests.support.files import compressed, image, save
from tests.support.server import serving
from tests.support.viewer import take_errors, until, visit


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("codes")
    save(image(np.zeros((8, 8), "u1")), folder / "plain")
    other = {"StudyInstanceUID": "2.25.2", "SeriesInstanceUID": "2.25.2.1"}
    save(image(np.zeros((8, 8), "u1"), **other), folder / "other")
    for number in (1, 2):
        scan = image(
            np.full((8, 8), 100 * number, "u1"),
            StudyInstanceUID="2.25.2",
            SeriesInstanceUID="2.25.2.2",
            InstanceNumber=number,
            Modality="US",
            BurnedInAnnotation="YES",
        )
        save(
            compressed(scan, uid.MPEG4HP41, [b"clip"]) if number == 1 else scan,
            folder / str(number),
        )
    with serving(folder, workers=1) as running:
        yield running


@pytest.mark.parametrize(
    ("codes", "text", "heeded"),
    [
        ("other, patient-conflict, search-incomplete", "in other words", True),
        ("no-patient-conflict", "more than one patient were searched", False),
    ],
)
def test_a_conflict_and_an_incomplete_search(page, server, codes, text, heeded):
    def add_warning(route):
        reply = route.fetch()
        warning = {"warning": f'299 sinclair "{text}"', "x-warning-codes": codes}
        route.fulfill(response=reply, headers=reply.headers | warning)

    page.route(re.compile(r"/studies\?"), add_warning)
    visit(page, server, "#study=2.25.1&series=2.25.1.1")
    expect(page.locator("#studies summary")).to_have_count(2)
    assert ("in conflict" in page.locator(".warnings").first.text_content()) == heeded
    assert ("may be missing" in page.locator("#list-status").text_content()) == heeded


def test_a_series_whose_thumbnail_is_withheld_is_listed_with_its_picture(page, server):
    """Its first instance is a video, which has no picture."""
    thumbnail = "/dicomweb/studies/2.25.2/series/2.25.2.2/thumbnail"
    assert "thumbnail-withheld" in server.get(thumbnail).headers["x-warning-codes"]
    visit(page, server, "#study=2.25.2&series=2.25.2.1")
    canvas = page.locator('.series[data-uid="2.25.2.2"] canvas')
    rgba = "c => [...c.getContext('2d').getImageData(0, 0, 72, 72).data]"
    until(page, lambda: set(canvas.evaluate(rgba)[::4]) == {200})
    take_errors(page, "422")
