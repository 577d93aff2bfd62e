"""The viewer in a real browser. Each slice is flat, and its level is twice its number."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from playwright.sync_api import expect

from tests.support.browser import tab
from tests.support.files import decode, image, save, to_bytes
from tests.support.peers import eventually
from tests.support.reference import assert_close, windowed, zoomed
from tests.support.server import serving
from tests.support.viewer import (
    drag,
    drop,
    enter,
    frame_pixels,
    middle,
    pixels,
    press,
    shows,
    take_errors,
    until,
    visit,
)

HOSTILE = "<img><script>alert(1)</script>"
NOISE = np.random.default_rng(0).integers(0, 256, (60, 80), "u1")
STACK, STILL, CINE = (f"#study=2.25.1&series=2.25.1.{n}&lossless=true" for n in (1, 2, 3))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewer")
    plane = {"ImageOrientationPatient": [1, 0, 0, 0, 1, 0], "Modality": "CT", "SeriesNumber": 1}
    window = {
        "WindowCenter": [128, 100],
        "WindowWidth": [256, 50],
        "WindowCenterWidthExplanation": ["All", HOSTILE],
    }
    flat = [np.full((16, 16), 2 * n, "u1") for n in range(41)]
    datasets = [
        *(
            image(flat[n], InstanceNumber=n % 7, ImagePositionPatient=[0, 0, n], **plane)
            for n in range(1, 41)
        ),
        image(NOISE, SeriesInstanceUID="2.25.1.2", SeriesNumber=2, Modality="CT", **window),
        image(
            NOISE,
            StudyInstanceUID="2.25.2",
            PatientName=HOSTILE,
            PatientID="OTHER",
            SeriesDescription=HOSTILE,
        ),
    ]
    for dataset in datasets:
        save(dataset, folder / dataset.SOPInstanceUID)
    cut = image(flat[1:4], frames=True, SeriesInstanceUID="2.25.1.3", SeriesNumber=3)
    (folder / "cut").write_bytes(to_bytes(cut)[:-10])
    with serving(folder, prefix="/view") as running:
        yield running


def at_frame(page, number):
    shows(page, f"Frame {number} / 40")
    assert frame_pixels(page, (2, 2)).tolist() == [[2 * number] * 2] * 2


def test_the_demo_opens_onto_an_image(page):
    with serving() as demo:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        visit(page, demo, "")
        shows(page, "Frame 60 / 120")
        assert pixels(page).std() > 30
        assert all(url.startswith(demo.url) for url in asked)


def test_scrolling_by_wheel_keys_slider_and_drag(page, server):
    visit(page, server, STACK)
    at_frame(page, 20)
    page.mouse.move(*middle(page))
    page.mouse.wheel(0, 120)
    at_frame(page, 21)
    for key, number in [
        ("ArrowUp", 20),
        ("PageDown", 30),
        ("End", 40),
        ("ArrowDown", 40),
        ("Home", 1),
    ]:
        page.keyboard.press(key)
        at_frame(page, number)
    page.locator("#slider").fill("7")
    at_frame(page, 7)
    press(page, "Scroll")
    drag(page, 0, 32)
    at_frame(page, 11)


WATCH = """() => {
  window.seen = [];
  const [canvas, label] = ['.pane canvas', '.pane .view'].map((s) => document.querySelector(s));
  const look = () => {
    const level = canvas.getContext('2d').getImageData(canvas.width / 2, canvas.height / 2, 1, 1);
    seen.push([+label.textContent.match(/Frame (\\d+)/)[1], level.data[0]]);
    requestAnimationFrame(look);
  };
  look();
}"""


def test_cine_keeps_full_quality_and_true_labels(page, server):
    queries = set()
    page.on("request", lambda r: "rendered" in r.url and queries.add(r.url.partition("?")[2]))
    visit(page, server, f"{STACK}&frame=36")
    page.evaluate(WATCH)
    page.keyboard.press(" ")
    page.wait_for_timeout(100)
    eventually(lambda: page.evaluate("seen.some(([frame]) => frame > 2 && frame < 30)"))
    press(page, "Pause")
    seen = page.evaluate("seen")
    assert all(level == 2 * frame for frame, level in seen)
    (query,) = queries
    assert "kernel=h2" in query


def hold_pictures(page):
    held = []
    page.route("**/rendered?*", lambda route: held.append(route))
    return held


def loaded(page):
    """The frames that the scroll bar shows as loaded."""
    strip = "c => [...c.getContext('2d').getImageData(0, 0, c.width, 1).data]"
    return [n for n, alpha in enumerate(page.locator("#loaded").evaluate(strip)[3::4], 1) if alpha]


def test_a_slow_link_is_named_and_skips_no_slice(page, server):
    held = hold_pictures(page)
    page.goto(f"{server.url}/{STACK}")
    until(page, lambda: held).pop().continue_()
    at_frame(page, 20)
    page.evaluate(WATCH)
    for _ in range(12):
        page.keyboard.press("ArrowDown")
    expect(page.locator("#busy")).to_have_text("The network cannot keep up: 12 slices behind")
    at_frame(page, 20)
    assert loaded(page) == [20]
    assert 2 <= len(held) <= 6
    until(page, lambda: (held and held.pop().continue_()) or page.evaluate("seen.at(-1)[0]") == 32)
    seen = list(dict.fromkeys(map(tuple, page.evaluate("seen"))))
    assert seen == [(number, 2 * number) for number in range(20, 33)]
    expect(page.locator("#busy")).to_be_hidden()
    page.unroute_all(behavior="ignoreErrors")


def test_turning_back_needs_no_network(page, server):
    visit(page, server, STACK)
    until(page, lambda: len(loaded(page)) == 40)
    page.route("**/rendered?*", lambda route: route.abort())
    for key, number in [("ArrowDown", 28), ("ArrowUp", 20), ("ArrowUp", 12)]:
        for _ in range(8):
            page.keyboard.press(key)
        at_frame(page, number)


def test_a_new_window_comes_first_and_cancels_what_is_stale(page, server):
    held, cancelled = hold_pictures(page), []
    page.on("requestfailed", lambda request: cancelled.append(request))
    page.goto(f"{server.url}/{STACK}")
    until(page, lambda: held).pop().continue_()
    at_frame(page, 20)
    until(page, lambda: len(held) >= 4)
    page.locator("#preset").select_option(label="Brain")
    until(page, lambda: "window=" in held[-1].request.url and len(cancelled) == len(held) - 1)
    expect(page.locator("#busy")).to_have_text("Loading…")
    assert sum("window=" in route.request.url for route in held) == 1
    held[-1].continue_()
    shows(page, "C 40 · W 80")
    until(page, lambda: loaded(page) == [20])
    page.unroute_all(behavior="ignoreErrors")


PREFETCH = """async (root) => {
  const { Prefetcher } = await import(`${root}/viewer/prefetcher.js`);
  const prefetcher = new Prefetcher({ maxBytes: 20_000 });
  const [asked, blob] = [[], new Blob([new Uint8Array(1000)])];
  const load = async (index) => asked.push(index) && { blob, index };
  prefetcher.open({ key: "a", count: 1000, load });
  const kept = [];
  for (let index = 500; index > 440; index--) {
    if ((await prefetcher.get(index)).index !== index) throw new Error("another picture");
    await new Promise((done) => setTimeout(done));
    kept.push(Array.from({ length: 1000 }, (_, n) => n).filter((n) => prefetcher.has(n)));
  }
  return [asked, kept];
}"""


def test_the_prefetcher_follows_the_reader_within_its_memory(page, server):
    page.goto(server.url)
    asked, kept = page.evaluate(PREFETCH, server.url)
    assert len(asked) == len(set(asked))
    assert max(map(len, kept)) == 20
    assert set(range(433, 443)) <= set(kept[-1])


@pytest.mark.parametrize("ratio", [1, 2])
def test_the_screen_gets_the_services_pixels_unscaled(browser, server, ratio):
    with tab(browser, device_scale_factor=ratio) as page:
        visit(page, server, f"{STILL}&zoom=3")
        assert_close(frame_pixels(page, (180, 240)), zoomed(NOISE, 3))
        screen = decode(page.locator(".pane canvas").first.screenshot())[..., 0]
        inner = np.s_[150 * ratio : -150 * ratio]
        assert_array_equal(screen[inner], pixels(page)[inner])


def extent(page):
    rows, columns = np.nonzero(pixels(page))
    return np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1])


@pytest.mark.parametrize("turn", ["", "&rotate=90&flip=true"])
def test_zoom_about_the_cursor_and_pan(page, server, turn):
    visit(page, server, f"{STACK}&zoom=10{turn}")
    before, (x, y) = extent(page), middle(page)
    page.mouse.move(x - 80, y - 80)  # the frame's corner
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    shows(page, "Zoom 1105%")
    zoomed_in = extent(page)
    assert np.abs(zoomed_in - before - [0, 0, 17, 17]).max() <= 1
    drag(page, 40, -24, "middle")
    eventually(lambda: (extent(page) - zoomed_in).tolist() == [40, -24, 40, -24])
    page.keyboard.press("Shift+ArrowLeft")
    eventually(lambda: (extent(page) - zoomed_in).tolist() == [0, -24, 0, -24])
    page.keyboard.press("+")
    shows(page, "Zoom 1106%")
    drag(page, 0, 139, "right")
    shows(page, "Zoom 552%")


def test_windows(page, server):
    visit(page, server, f"{STILL}&zoom=1")
    shows(page, "C 128 · W 256")
    for label, window in [(f"{HOSTILE} (file, 100/50)", (100, 50)), ("Brain", (40, 80))]:
        page.locator("#preset").select_option(label=label)
        shows(page, "C {} · W {}".format(*window))
        assert_close(frame_pixels(page, NOISE.shape), windowed(NOISE, *window))
    drag(page, 0, 75)
    shows(page, "C 60 · W 80")
    assert_close(frame_pixels(page, NOISE.shape), windowed(NOISE, 60, 80))
    drag(page, 100, 0)
    shows(page, "C 60 · W 132")


def test_invert_rotate_flip_the_link_and_reset(page, server):
    visit(page, server, f"{STILL}&zoom=1")
    expected = NOISE
    for button, label, change in [
        ("Invert", "Inverted", np.invert),
        ("Rotate", "Rotated 90°", lambda picture: np.rot90(picture, -1)),
        ("Flip", "Flipped", np.fliplr),
    ]:
        press(page, button)
        shows(page, label)
        expected = change(expected)
        assert_array_equal(frame_pixels(page, expected.shape), expected)
    expect(page).to_have_url(re.compile("flip=true"))
    page.reload()
    shows(page, "Flipped")
    assert_array_equal(frame_pixels(page, expected.shape), expected)
    press(page, "Reset")
    expect(page.locator(".pane .view").first).not_to_contain_text("Flipped")
    assert extent(page)[3] - extent(page)[1] > 0.98 * len(pixels(page))


def test_compare_and_the_lossless_switch(page, server):
    visit(page, server, f"{STILL}&zoom=4")
    press(page, "Compare")
    choices = page.get_by_label("Kernel", exact=True).nth(1)
    expect(choices.locator("option")).to_have_text(
        ["Sharp, the paper's", "Most faithful", "Smooth", "Pixels as stored", "All kernels…"]
    )
    choices.select_option(label="All kernels…")
    page.locator("#kernel-list [value=keys]").click()
    shows(page, "keys", 1)
    for pane, (kernel, error) in enumerate([("h2", "0.2301"), ("keys", "0.2809")]):
        assert_close(frame_pixels(page, (240, 320), pane), zoomed(NOISE, 4, kernel))
        expect(page.locator(".pane figcaption").nth(pane)).to_contain_text(error)
        assert len(page.locator(".pane .curve").nth(pane).get_attribute("points").split()) == 65
    quality = page.locator(".quality").first
    expect(quality).to_contain_text("Lossless")
    expect(page.locator(".timing").first).to_contain_text(re.compile(r" in \d+\.\d ms"))
    with page.expect_response("**/rendered?*") as reply:
        press(page, "Lossless")
    assert reply.value.headers["content-type"] == "image/jpeg"
    expect(quality).to_contain_text("Lossy JPEG")


def test_search_by_keyboard_and_text_stays_text(page, server):
    assert "default-src 'none'" in page.goto(server.url).headers["content-security-policy"]
    expect(page.locator("#message")).to_contain_text("Choose a series")
    page.get_by_label("Search studies").fill("nobody")
    expect(page.locator("#list-status")).to_contain_text("No study matches")
    page.get_by_label("Search studies").fill("othe")
    expect(page.locator("summary b")).to_have_text([HOSTILE])
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    thumbnail = "c => c.getContext('2d').getImageData(30, 30, 9, 9).data.some((v) => v > 50)"
    eventually(lambda: page.locator(".series canvas").evaluate(thumbnail))
    expect(page.locator(".patient").first).to_contain_text(HOSTILE)
    assert page.locator("img").count() == 1


def test_a_dropped_file(page, server):
    visit(page, server, STACK)
    drop(page, {"cine.dcm": to_bytes(image([NOISE * 0, NOISE], frames=True))})
    shows(page, "Frame 1 / 2")
    page.keyboard.press("End")
    enter(page, "Zoom in percent", "100")
    shows(page, "Frame 2 / 2\nZoom 100%")
    assert_array_equal(frame_pixels(page, NOISE.shape), NOISE)
    drop(page, {"notes.txt": b"no image"})
    expect(page.locator("#message")).to_contain_text("not DICOM")
    take_errors(page, "422")


def test_an_error_covers_the_picture_and_says_what_to_do(page, server):
    visit(page, server, f"{CINE}&frame=2")
    page.keyboard.press("End")
    expect(page.locator("#message")).to_contain_text(re.compile("Frame 3.*truncated", re.S))
    take_errors(page, "422")
    page.context.set_offline(True)
    page.mouse.move(*middle(page))
    page.keyboard.press("i")  # what is loaded needs no network
    page.mouse.wheel(0, -120)
    expect(page.locator("#message")).to_contain_text("cannot be reached")
    page.context.set_offline(False)
    press(page, "Try again")
    expect(page.locator("#message")).to_be_hidden()
    page.errors[:] = [error for error in page.errors if "422" not in error]
    take_errors(page, "DISCONNECTED")
    page.close()  # it goes on to fetch the damaged frame


def test_touch_on_a_tablet(browser, server):
    with tab(
        browser, viewport={"width": 820, "height": 1180}, has_touch=True, is_mobile=True
    ) as page:
        visit(page, server, STILL)
        # The taps come first: Chromium can take a tap after a swipe as the end of a fling.
        expect(page.locator("#sidebar")).to_be_hidden()
        page.get_by_role("button", name="Studies").tap()
        page.locator(".series").first.tap()
        at_frame(page, 20)
        page.get_by_role("button", name="Scroll", exact=True).tap()
        enter(page, "Zoom in percent", "400")
        shows(page, "Zoom 400%")
        assert page.evaluate("document.documentElement.scrollWidth") == 820
        (x, y), session = middle(page), page.context.new_cdp_session(page)

        def touch(*steps):
            for kind, points in zip(["Start", "Move", "End"], [*steps, []], strict=True):
                fingers = [{"x": x + dx, "y": y + dy, "id": n} for n, (dx, dy) in enumerate(points)]
                session.send(
                    "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers}
                )

        touch([(-50, 0), (50, 0)], [(-100, 0), (100, 0)])
        shows(page, "Zoom 800%")
        touch([(0, 0)], [(0, 41)])
        at_frame(page, 25)


def test_the_api_page_needs_no_internet(page, server):
    page.goto(f"{server.url}/docs")
    expect(page.get_by_text("One tile")).to_be_visible()
