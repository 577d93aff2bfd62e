"""The viewer acts on a warning's code, whatever its text says."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.files import image, save
from tests.support.server import serving
from tests.support.viewer import visit


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("codes")
    save(image(np.zeros((8, 8), "u1")), folder / "plain")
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
    expect(page.locator("#studies summary")).to_have_count(1)
    assert ("in conflict" in page.locator(".warnings").first.text_content()) == heeded
    assert ("may be missing" in page.locator("#list-status").text_content()) == heeded
