"""Three planes in the viewer. The volume is a ball of 20 mm, off its middle."""

import re
import time

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.dialects import Standard
from tests.support.files import save, to_bytes
from tests.support.mock_pacs import mock_pacs
from tests.support.server import serving
from tests.support.viewer import drag, letters, pixels, press, shows, take_errors, until, visit
from tests.support.volumes import UNEVEN, slices

LINK = "#study=2.25.1&series=2.25.1.1&lossless=true"
ZOOMED = f"{LINK}&volume=1&zoom=5&zoom2=5&zoom3=5"  # 5 pixels for a millimetre


def ball(points):
    return 300 - 500 * np.tanh(np.linalg.norm(points - [10, -8, 6], axis=-1) - 10)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planes")
    for dataset in [*slices(depths=UNEVEN, of=ball), *slices(depths=[0], series="2.25.1.2")]:
        save(dataset, folder / dataset.SOPInstanceUID)
    with serving(folder) as running:
        yield running


def diameters(page, pane):
    bright = pixels(page, pane) > 127
    return [bright.any(axis).sum() / 5 for axis in (0, 1)]


def are_whole(page):
    return all(diameters(page, pane) == pytest.approx([20, 20], abs=0.6) for pane in range(3))


def test_the_planes_open_from_the_slices_and_share_a_window(page, server):
    visit(page, server, LINK)
    press(page, "Three planes")
    shows(page, "Frame", 2)
    assert [letters(page, pane) for pane in range(3)] == ["A L P R", "H L F R", "H P F A"]
    page.locator("#preset").select_option(label="Bone")
    for pane in range(3):
        shows(page, "C 400 · W 1800", pane)
    press(page, "Three planes")
    shows(page, "Frame 18 / 36")
    expect(page.locator(".pane:visible")).to_have_count(1)


def test_the_crosshair_links_them_and_a_ball_stays_round_when_they_turn(page, server):
    visit(page, server, ZOOMED)
    shows(page, "Frame", 2)
    above = 5 * (6 - (UNEVEN[0] + UNEVEN[-1]) / 2)
    drag(page, 0, 0, start=(50, -40))
    drag(page, 0, 0, start=(50, -above), pane=1)
    until(page, lambda: are_whole(page))
    press(page, "Turn")
    drag(page, 0, 100, start=(150, -40))
    until(page, lambda: letters(page, 1) in ("H LP F RA", "H PL F AR"))
    expect(page.locator(".patient").nth(2)).to_contain_text("Oblique")
    until(page, lambda: are_whole(page))
    press(page, "Length")
    drag(page, 60, 80, pane=2)
    expect(page.locator(".mark")).to_have_text("20.0 mm")
    expect(page).to_have_url(re.compile("axes="))
    page.reload()
    shows(page, "Frame", 2)
    until(page, lambda: are_whole(page))


def test_a_slab_and_scrolling(page, server):
    visit(page, server, ZOOMED)
    page.get_by_label("Slab thickness").fill("50")
    page.keyboard.press("Enter")
    expect(page.locator(".patient").nth(1)).to_contain_text("Coronal · Maximum of 50 mm")
    until(page, lambda: are_whole(page))
    page.get_by_label("How a slab").select_option("minimum_ip")
    until(page, lambda: diameters(page, 1) == [0, 0])
    before = page.locator(".crosshair .plane1").first.get_attribute("d")
    page.locator(".pane canvas").nth(1).hover()
    page.mouse.wheel(0, 120)
    shows(page, "Frame 31 / 60", 1)
    expect(page.locator(".crosshair .plane1").first).not_to_have_attribute("d", before)


def test_what_is_no_volume_says_why(page, server):
    page.goto(f"{server.url}/#study=2.25.1&series=2.25.1.2&volume=1")
    expect(page.locator("#message")).to_contain_text("it is one slice")
    take_errors(page, "400")


def test_the_progress_is_shown(page):
    datasets, slow = list(slices()), []
    answer = Standard(map(to_bytes, datasets)).answer

    def meddle(request):
        while request.path.endswith(datasets[-1].SOPInstanceUID) and not slow:
            time.sleep(0.05)
        return answer(request)

    with mock_pacs() as pacs, serving(pacs.url) as server:
        pacs.meddle = meddle
        try:
            page.goto(f"{server.url}/{ZOOMED}")
            expect(page.locator("#message")).to_contain_text("The volume is 48% loaded")
        finally:
            slow.append("no longer")
        shows(page, "Frame", 2)
        page.close()
