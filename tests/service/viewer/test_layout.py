"""Where the controls lie, on a desktop and on a phone."""

from itertools import product

import pytest
from playwright.sync_api import expect

from tests.support.browser import tab
from tests.support.server import serving
from tests.support.viewer import enter, press, select, shows, visit

_BOXES = """(selector) => [...document.querySelectorAll(selector)]
  .filter((element) => element.checkVisibility({ visibilityProperty: true }))
  .map((element) => ({ name: element.ariaLabel, ...element.getBoundingClientRect().toJSON() }))"""


@pytest.fixture(scope="module")
def demo():
    with serving() as running:
        yield running


def overlap(a, b):
    sides = ("left", "right"), ("top", "bottom")
    return all(min(a[end], b[end]) - max(a[start], b[start]) > 0.5 for start, end in sides)


def test_a_desktop_has_one_row_of_tools_and_the_rest_folds_away(browser, demo):
    with tab(browser, viewport={"width": 1280, "height": 720}) as page:
        visit(page, demo, "")
        for folded in "#zoom", "[data-action=flip]", "#slab", ".kernel", ".timing":
            expect(page.locator(folded).first).to_be_hidden()
        page.wait_for_function("() => document.querySelector('#fold use').getBBox().width > 0")
        press(page, "Kernel and timing")
        expect(page.locator(".timing").first).to_be_visible()
        select(page, "Kernel", "Smooth")
        enter(page, "Zoom in percent", "200")
        shows(page, "Zoom 200% · bspline")
        press(page, "Three planes")
        expect(page.locator("#slab")).to_be_visible()
        assert page.locator("#toolbar").bounding_box()["height"] < 48
        press(page, "Study list")
        assert page.locator("#stage").bounding_box()["width"] == 1280


@pytest.mark.parametrize(("width", "height"), [(390, 844), (844, 390)])
def test_no_control_covers_a_picture_on_a_phone(browser, demo, width, height):
    screen = {"width": width, "height": height}
    with tab(browser, viewport=screen, has_touch=True, is_mobile=True) as page:
        visit(page, demo, "")
        press(page, "Compare")
        shows(page, "Frame", 1)
        press(page, "Tools")
        controls = page.evaluate(_BOXES, "main :is(button, select, input)")
        pictures = page.evaluate(_BOXES, ".pane canvas")
        assert {"Kernel", "Flip", "Play", "Frame"} <= {control["name"] for control in controls}
        assert len(pictures) == 2
        for control, picture in product(controls, pictures):
            assert min(control["width"], control["height"]) >= 44, control["name"]
            assert not overlap(control, picture), control["name"]
