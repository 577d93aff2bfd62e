"""The manual's pictures of the viewer, on the demo."""

from benchmarks.figures import PICTURES
from tests.support.browser import chromium, tab
from tests.support.server import serving
from tests.support.viewer import drag, press, shows, visit


def main():
    with serving() as server, chromium() as browser, tab(browser) as page:
        visit(page, server, "")
        press(page, "Length")
        drag(page, 52, 50, start=(100, -112))
        press(page, "Ellipse")
        drag(page, 40, 40, start=(-150, 40))
        page.wait_for_timeout(1500)
        page.screenshot(path=PICTURES / "viewer.png")
        press(page, "Three planes")
        shows(page, "Frame", 2)
        page.locator("#preset").select_option(label="Soft tissue")
        page.get_by_label("Slab thickness").fill("30")
        page.keyboard.press("Enter")
        press(page, "Turn")
        drag(page, 0, 60, start=(180, 0))
        page.wait_for_timeout(3000)
        page.screenshot(path=PICTURES / "planes.png")


if __name__ == "__main__":
    main()
