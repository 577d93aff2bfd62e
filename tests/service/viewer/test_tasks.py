"""Whole tasks, one step after another in one tab. An image's grey level says which it is."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from pydicom import uid

from tests.support.files import change, image, save
from tests.support.server import serving
from tests.support.viewer import drag, pixels, press, shows, until, visit

SECOND = {"PatientName": "Test^Second", "PatientID": "SECOND", "StudyInstanceUID": "2.25.3"}
TIMES = [0, 100, 400, 100]
# When each frame came on the screen, in milliseconds, until so many have come.
WATCH = """(count) => new Promise((done) => {
  const [label, seen] = [document.querySelector(".pane .view"), []];
  new MutationObserver(() => {
    const frame = +label.textContent.match(/Frame (\\d+)/)[1];
    if (frame !== seen.at(-1)?.[0]) seen.push([frame, performance.now()]);
    if (seen.length === count) done([...seen]);
  }).observe(label, { childList: true, characterData: true, subtree: true });
})"""


def flat(grey, series, shape=(64, 64), **attributes):
    study = series.rpartition(".")[0]
    usual = {"StudyInstanceUID": study, "SeriesNumber": series[-1], "SeriesDescription": series}
    return image(np.full(shape, grey, "u1"), SeriesInstanceUID=series, **usual | attributes)


def slices(series, depths, first=0):
    for n, depth in enumerate(depths):
        yield flat(
            depth,
            series,
            SOPInstanceUID=f"{series}.{first + n}",
            InstanceNumber=first + n,
            FrameOfReferenceUID=series.rpartition(".")[0] + ".99",
            ImageOrientationPatient=[1, 0, 0, 0, 1, 0],
            ImagePositionPatient=[0, 0, depth],
            PixelSpacing=[1, 1],
            StudyDate="20260102" if series.startswith("2.25.1") else "20250102",
        )


def datasets():
    yield from slices("2.25.1.1", range(10, 31, 2))
    yield from slices("2.25.2.1", range(110, 131, 2))
    yield from slices("2.25.2.2", range(110, 131))
    two_windows = {"WindowCenter": [128, 60], "WindowWidth": [256, 100]}
    yield flat(50, "2.25.1.2", (400, 400), InstanceNumber=1, PixelSpacing=[1, 1], **two_windows)
    yield flat(60, "2.25.1.2", (20, 40), InstanceNumber=2, PixelSpacing=[1, 0.5])
    for number, timing in enumerate([{"FrameTime": 50}, {"FrameTimeVector": TIMES}], 1):
        yield flat(70, "2.25.1.3", (4, 8, 8), frames=True, InstanceNumber=number, **timing)
    slide = {"TotalPixelMatrixColumns": 128, "TotalPixelMatrixRows": 128}
    yield flat(80, "2.25.1.4", (4, 64, 64), frames=True, **slide)
    labels = {"Modality": "SEG", "SegmentationType": "LABELMAP"}
    yield flat(1, "2.25.1.5", SOPClassUID="1.2.840.10008.5.1.4.1.1.66.7", **labels)
    yield from slices("2.25.1.6", range(10, 21, 2))
    yield from slices("2.25.1.6", range(10, 21, 2), first=6)
    for dataset, across in zip(slices("2.25.1.7", [10, 12, 14]), [1, 0.5, 1], strict=True):
        yield change(dataset, PixelSpacing=[1, across])
    for n, name in enumerate(["ONE", "TWO"], 1):
        yield flat(30 * n, "2.25.5.1", InstanceNumber=n, PatientID=name, PatientName=f"Test^{name}")
    yield flat(200, "2.25.3.1", SOPInstanceUID="2.25.3.1.1", **SECOND)
    report = {"PixelData": None, "Modality": "SR", "SOPClassUID": uid.BasicTextSRStorage}
    yield flat(0, "2.25.4.1", PatientName="Test^Report", PatientID="REPORT", **report)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tasks")
    for dataset in datasets():
        save(dataset, folder / dataset.SOPInstanceUID)
    with serving(folder, workers=1) as running:
        yield running


def link(series, rest=""):
    return f"#study={series.rpartition('.')[0]}&series={series}&lossless=true{rest}"


def has_grey(page, grey, pane=0):
    until(page, lambda: (seen := pixels(page, pane))[len(seen) // 2, len(seen.T) // 2] == grey)


def drawn_size(page):
    bright = pixels(page) > 4
    return [bright.any(axis).sum() for axis in (1, 0)]


def keys(page, *names):
    for name in names:
        page.keyboard.press(name)


def test_links_back_and_forward_never_mix_two_patients(page, server):
    banner = page.locator("#banner")
    visit(page, server, link("2.25.1.1", "&image=2.25.1.1.2"))
    has_grey(page, 14)
    page.goto(f"{server.url}/#study=2.25.3&lossless=true")
    has_grey(page, 200)
    expect(banner).to_contain_text("Test Second")
    assert "Pattern" not in page.locator("main").text_content() + banner.text_content()
    page.locator("#studies summary", has_text="Test Report").click()
    expect(page.locator(".pane").first).to_contain_text("This study has no images")
    assert not pixels(page).any()
    assert "Second" not in page.locator("main").text_content() + banner.text_content()
    for step, grey, name in [
        (page.go_back, 200, "Second"),
        (page.go_back, 14, "Pattern"),
        (page.reload, 14, "Pattern"),
        (page.go_forward, 200, "Second"),
    ]:
        step()
        has_grey(page, grey)
        expect(banner).to_contain_text(name)
    page.goto(f"{server.url}/#image=2.25.2.1.3&lossless=true")
    has_grey(page, 116)


def test_a_prior_stays_matched(page, server):
    visit(page, server, link("2.25.1.1", "&study2=2.25.2&series2=2.25.2.1"))
    has_grey(page, 120, 1)
    press(page, "Scroll together")
    drag(page, 0, 0, pane=1)
    keys(page, "ArrowDown", "ArrowDown")
    has_grey(page, 124, 1)
    press(page, "Scroll together")
    page.locator("#studies summary", has_text="2025-01-02").click()
    page.locator("#studies summary", has_text="2025-01-02").click()
    page.locator("#studies button", has_text="2.25.2.2").click()
    shows(page, "/ 21", 1)
    has_grey(page, 124, 1)
    expect(page).to_have_url(re.compile("image2=2.25.2.2.14"))
    page.reload()
    has_grey(page, 124, 1)
    drag(page, 0, 0)
    keys(page, "ArrowUp")
    has_grey(page, 122, 1)
    expect(page.locator(".pane").nth(1)).to_contain_text("Linked by distance from the match")

    press(page, "Four panes")
    page.locator("#studies summary", has_text="Test Second").click()
    has_grey(page, 200)  # another patient takes the whole screen
    expect(page.locator(".pane:visible")).to_have_count(1)
    page.go_back()
    expect(page.locator(".pane:visible")).to_have_count(4)
    row = page.locator("#studies summary", has_text="Test Second")
    row.get_by_role("button", name="Open this study beside").click()
    has_grey(page, 200, 2)
    expect(page.locator("#banner [role=alert]")).to_be_visible()


def test_images_of_other_sizes_and_windows_in_one_series(page, server):
    visit(page, server, link("2.25.1.2", "&frame=1&zoom=4&center=350,350"))
    mark = page.locator(".pane .mark")
    press(page, "Length")
    drag(page, 160, 0, start=(-80, 0))
    expect(mark).to_have_text("40.0 mm")
    page.locator("#preset").select_option(index=2)
    shows(page, "C 60 · W 100")
    keys(page, "ArrowDown")
    shows(page, "Frame 2")
    has_grey(page, round(255 * (0.5 / 99 + 0.5)))  # 60 in that window, and not the black beside it
    expect(mark).to_have_count(0)
    keys(page, "ArrowUp")
    expect(mark).to_have_text("40.0 mm")
    shows(page, "C 60 · W 100")

    page.goto(f"{server.url}/{link('2.25.1.7', '&frame=1&zoom=4')}")
    has_grey(page, 10)
    press(page, "Length")
    drag(page, 0, 160, start=(0, -80))
    expect(mark).to_have_text("40.0 mm")
    for key, shape in ("ArrowDown", [512, 256]), ("ArrowUp", [256, 256]):
        keys(page, key)
        until(page, lambda shape=shape: drawn_size(page) == pytest.approx(shape, abs=2))
    expect(mark).to_have_text("40.0 mm")


def test_three_planes_keep_the_slice_and_the_phase_and_a_mark_moves_nothing(page, server):
    visit(page, server, link("2.25.1.6", "&image=2.25.1.6.7"))
    press(page, "Three planes")
    shows(page, "Frame", 2)
    shows(page, "Position H 12.0 mm")
    expect(page).to_have_url(re.compile("volume=2"))
    before = page.locator(".pane .view").all_text_contents(), page.url
    press(page, "Length")
    drag(page, 60, 20, pane=1)
    expect(page.locator(".pane .mark")).to_have_count(1)
    assert (page.locator(".pane .view").all_text_contents(), page.url) == before
    press(page, "Three planes")
    expect(page).to_have_url(re.compile("image=2.25.1.6.7&lossless=true$"))
    has_grey(page, 12)


def test_a_slide_and_a_label_map_say_what_they_are(page, server):
    visit(page, server, link("2.25.1.4"))
    expect(page.locator(".pane .warnings").first).to_contain_text("one tile of a whole-slide")
    page.goto(f"{server.url}/{link('2.25.1.5')}")
    shows(page, "· nearest")


def test_one_clip_plays_and_no_frame_comes_early(page, server):
    info = "/dicomweb/studies/2.25.1/series/2.25.1.3/instances"
    listed = [model["00080018"]["Value"][0] for model in server.get(info).json()]
    times = [server.get(f"{info}/{one}/frames/1/info").json()["frame_times"] for one in listed]
    assert times == [None, [100, 400, 100, 100]]
    visit(page, server, link("2.25.1.3", "&frame=5"))
    press(page, "Play")
    seen = page.evaluate(WATCH, 10)
    assert {frame for frame, _ in seen} == {5, 6, 7, 8}
    (start,) = (n for n, (frame, _) in enumerate(seen[1:5], 1) if frame == 6)
    assert seen[start + 1][1] - seen[start][1] > 250  # a busy machine only makes it later
    expect(page.locator("#cine")).to_contain_text("a second")


def test_the_second_kernels_picture_may_come_first(page, server):
    held = []
    page.route(re.compile("/rendered.*kernel=keys"), lambda route: held.append(route))
    page.goto(f"{server.url}/{link('2.25.3.1', '&kernel=keys&compare=linear')}")
    shows(page, "linear", 1)
    page.unroute_all()  # what was held goes on
    shows(page, "keys")
    assert held


def test_a_series_of_two_patients_opens_at_the_one_searched_for(page, server):
    page.goto(f"{server.url}/#lossless=true")
    page.locator("#search").fill("TWO")
    page.locator("#studies summary", has_text="Test TWO").click()
    has_grey(page, 60)
    expect(page.locator("#banner")).to_contain_text("ID TWO")
    keys(page, "ArrowUp")
    has_grey(page, 30)
    expect(page.locator("#banner")).to_contain_text("ID ONE")
