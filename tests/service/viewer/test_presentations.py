"""Presentation states in the viewer."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.files import image, save
from tests.support.server import serving
from tests.support.states import graphic, marked, state
from tests.support.viewer import letters, pixels, press, shows, take_errors, until, visit

LINK = "#study=2.25.1&series=2.25.1.1&lossless=true"
SLICES = [
    image(
        np.full((40, 60), 20 * n, "u1"),
        InstanceNumber=n,
        ImagePositionPatient=[0, 0, n],
        ImageOrientationPatient=[1, 0, 0, 0, 1, 0],
    )
    for n in range(1, 6)
]
OTHER = image(np.zeros((8, 8), "u1"), SeriesInstanceUID="2.25.1.2")
DISC = graphic("CIRCLE", [30, 20, 35, 20], filled=True)
KEY = marked(SLICES[1:3], DISC, ContentLabel="NODULE", ImageRotation=90)
BEREFT = state(
    [image(np.zeros((8, 8), "u1"))], ContentLabel="LOST", PresentationCreationDate="20230101"
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("states")
    for dataset in [
        *SLICES,
        OTHER,
        KEY,
        BEREFT,
        state([OTHER], ContentLabel="OTHER", PresentationCreationDate="20220101"),
    ]:
        save(dataset, folder / dataset.SOPInstanceUID)
    with serving(folder) as running:
        yield running


def levels(page):
    """In the middle of the picture, and beside the disc."""
    picture = pixels(page)
    y, x = np.array(picture.shape) // 2
    return picture[y, x], picture[y // 2, x]


def test_a_click_applies_a_state_and_a_link_keeps_it(page, server):
    visit(page, server, f"{LINK}&window=0,10")
    expect(page.locator(".states button")).to_have_text(
        ["As stored", "NODULE · 2024-03-05", "LOST · 2023-01-01"]
    )
    press(page, "NODULE · 2024-03-05")
    shows(page, "Frame 2 / 2")
    assert (levels(page), letters(page)) == ((255, 60), "R A L P")
    expect(page.locator(".patient").first).to_contain_text("NODULE · 2024-03-05")
    expect(page.locator(".patient").first).to_contain_text("2 of the series' 5 frames")
    expect(page.locator(".states [aria-pressed=true]")).to_contain_text("NODULE")
    page.keyboard.press("ArrowUp")
    until(page, lambda: "frame=1" in page.url)
    page.reload()
    shows(page, "The state's window")
    assert levels(page) == (255, 40)
    press(page, "As stored")
    shows(page, "Frame 2 / 5")
    assert letters(page) == "A L P R"


def test_a_state_without_its_image_says_so_and_can_be_left(page, server):
    visit(page, server, LINK)
    press(page, "LOST · 2023-01-01")
    expect(page.locator("#message")).to_contain_text("is missing")
    take_errors(page, "404")
    press(page, "As stored")
    shows(page, "/ 5")


def test_a_series_of_states_opens_its_newest(page, server):
    visit(page, server, LINK)
    page.locator(".series", has_text="PR").click()
    shows(page, "Frame 1 / 2")
    expect(page.locator(".states button")).to_have_count(3)
    assert levels(page) == (255, 40)
