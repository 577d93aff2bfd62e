"""What a reader needs beside the picture: labels, measurements, a prior, dropped files, a phone."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from pydicom import uid

from tests.support.browser import firefox, tab
from tests.support.files import image, item, save, to_bytes
from tests.support.objects import lut_item
from tests.support.peers import eventually
from tests.support.server import serving
from tests.support.viewer import (
    drag,
    drop,
    frame_pixels,
    letters,
    middle,
    press,
    shows,
    take_errors,
    until,
    visit,
)

AXIAL, SAGITTAL = [1, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, -1]
# 100 by 50 mm, in pixels that are 0.5 mm wide and 1 mm tall, with a disc of 300 HU and 40 mm.
ROWS, COLUMNS = np.ogrid[:50, :200]
DISC = np.where(np.hypot(ROWS - 24.5, (COLUMNS - 99.5) / 2) <= 20, 300, 0) + 1024
PHANTOM = {"Modality": "CT", "RescaleIntercept": -1024, "RescaleSlope": 1, "PixelSpacing": [1, 0.5]}


def link(series, rest="", study=1):
    return f"#study=2.25.{study}&series=2.25.{study}.{series}&lossless=true{rest}"


def slices(series, depths, orientation=AXIAL, study=1):
    for depth in depths:
        yield image(
            np.full((16, 16), depth % 200, "u1"),
            StudyInstanceUID=f"2.25.{study}",
            SeriesInstanceUID=f"2.25.{study}.{series}",
            SeriesNumber=series,
            StudyDate=f"202{7 - study}0102",
            StudyDescription="Chest",
            SeriesDescription="Thin",
            FrameOfReferenceUID=f"2.25.{study}.99",
            ImageOrientationPatient=orientation,
            ImagePositionPatient=[0, 0, depth] if orientation is AXIAL else [-depth, 0, 0],
            SliceThickness=1.5,
        )


def datasets():
    yield from slices(1, range(2, 42, 2))
    yield from slices(2, range(1, 31, 5))
    yield from slices(3, [7, 8, 9], SAGITTAL)
    yield from slices(1, range(104, 184, 4), study=2)
    region = item(
        **{f"PhysicalUnits{axis}Direction": 3 for axis in "XY"},
        **{f"PhysicalDelta{axis}": 0.02 for axis in "XY"},
        RegionLocationMinX0=50,
        RegionLocationMinY0=0,
        RegionLocationMaxX1=150,
        RegionLocationMaxY1=49,
    )
    kinds = [
        PHANTOM,
        {"Modality": "DX", "ImagerPixelSpacing": [0.2, 0.2]},
        {
            "PresentationLUTShape": "INVERSE",
            "VOILUTSequence": [lut_item([0, 65535], LUTExplanation="Step")],
        },
        {"Modality": "US", "SequenceOfUltrasoundRegions": [region]},
    ]
    for number, kind in enumerate(kinds, 4):
        yield image(
            DISC.astype("u2"), SeriesInstanceUID=f"2.25.1.{number}", SeriesNumber=number, **kind
        )
    groups = [
        item(PlanePositionSequence=[item(ImagePositionPatient=[0, 0, 10 * n])]) for n in range(5)
    ]
    yield image(
        np.zeros((5, 16, 16), "u1"),
        frames=True,
        SeriesInstanceUID="2.25.1.8",
        SeriesNumber=8,
        FrameOfReferenceUID="2.25.1.99",
        SharedFunctionalGroupsSequence=[
            item(PlaneOrientationSequence=[item(ImageOrientationPatient=AXIAL)])
        ],
        PerFrameFunctionalGroupsSequence=groups,
    )
    magnified = {"ImagerPixelSpacing": [0.2, 0.2], "EstimatedRadiographicMagnificationFactor": 2}
    views = [{"Modality": "MG"}, {"Modality": "DX"}, {"Modality": "MG", "PixelSpacing": [0.1, 0.1]}]
    for number, view in enumerate(views, 9):
        yield image(
            DISC.astype("u2"),
            SeriesInstanceUID=f"2.25.1.{number}",
            SeriesNumber=number,
            **magnified,
            **view,
        )
    report = image(
        DISC.astype("u2"), PixelData=None, Modality="SR", SOPClassUID=uid.BasicTextSRStorage
    )
    report.StudyInstanceUID, report.SeriesInstanceUID, report.SeriesNumber = "2.25.2", "2.25.2.0", 0
    report.StudyDate = "20250102"
    yield report


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reading")
    for dataset in datasets():
        save(dataset, folder / dataset.SOPInstanceUID)
    with serving(folder) as running:
        yield running


@pytest.mark.parametrize(
    ("series", "rest", "expected"),
    [
        (1, "", "A L P R"),
        (1, "&flip=true", "A R P L"),
        (1, "&rotate=90", "R A L P"),
        (1, "&rotate=90&flip=true", "L A R P"),
        (1, "&rotate=180", "P R A L"),
        (1, "&rotate=30", "AR LA PL RP"),
        (3, "", "H P F A"),
        (3, "&rotate=270", "P F A H"),
        (5, "", "   "),
    ],
)
def test_the_letters_follow_the_picture(page, server, series, rest, expected):
    visit(page, server, link(series, rest))
    assert letters(page) == expected


def test_the_labels(page, server):
    visit(page, server, link(3))
    expect(page.locator(".patient").first).to_contain_text("2026-01-02 · Chest\nSeries 3 · Thin")
    shows(page, "1.5 mm thick\nPosition R 8.0 mm\nFrame 2 / 3")
    visit(page, server, link(6))
    expect(page.locator(".warnings").first).to_contain_text("Presentation LUT Shape disagree")
    page.locator("#preset").select_option(label="Step (file)")
    expect(page).to_have_url(re.compile("voi=1"))


def marks(page):
    return page.locator(".pane").first.locator(".mark")


@pytest.mark.parametrize("turn", ["", "&rotate=90&flip=true"])
def test_measuring_a_phantom_of_known_size(page, server, turn):
    visit(page, server, link(4, f"&zoom=3{turn}"))  # 6 screen pixels for a millimetre
    scale = page.locator(".scale").first
    expect(scale).to_have_text("20 mm")
    assert scale.locator("path").evaluate("path => path.getBBox().width") == pytest.approx(120)
    press(page, "Length")
    drag(page, 144, 192, start=(-72, -96))
    expect(marks(page)).to_have_text("40.0 mm")
    drag(page, -72, -96, start=(72, 96))
    expect(marks(page)).to_have_text("20.0 mm")
    press(page, "Clear")
    press(page, "Ellipse")
    drag(page, 180, 120, start=(-90, -60))
    expect(marks(page)).to_contain_text("Mean 300 ± 0 HU")
    area = re.search(r"Area (\S+) mm²", marks(page).text_content())[1]
    assert float(area) == pytest.approx(np.pi * 15 * 10, rel=0.01)
    page.keyboard.press("Delete")
    press(page, "Probe")
    drag(page, 0, 0, start=(0, 130))
    expect(marks(page)).to_have_text("0 HU")


@pytest.mark.parametrize(
    ("series", "start", "text"),
    [
        (5, -40, "8.0 mm (at the detector)"),
        (6, -40, "40.0 px (spacing unknown)"),
        (7, -40, "8.0 mm"),
        (7, -150, "40.0 px (spacing unknown)"),
    ],
)
def test_a_length_says_how_far_it_can_be_trusted(page, server, series, start, text):
    visit(page, server, link(series, "&zoom=2"))
    press(page, "Length")
    drag(page, 80, 0, start=(start, 0))
    expect(marks(page)).to_have_text(text)


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (9, " (in the breast, magnification 2)"),
        (10, " (estimated in the patient, magnification 2)"),
        (11, ""),
    ],
)
def test_a_magnified_view_is_measured_in_the_patient(page, server, series, words):
    visit(page, server, link(series, "&zoom=3"))  # 30 screen pixels for a millimetre
    scale = page.locator(".scale").first
    expect(scale).to_have_text(f"5 mm{words}")
    assert scale.locator("path").evaluate("path => path.getBBox().width") == pytest.approx(150)
    press(page, "Length")
    drag(page, 120, 0, start=(-60, 0))
    expect(marks(page)).to_have_text(f"4.0 mm{words}")
    press(page, "Clear")
    press(page, "Ellipse")
    drag(page, 180, 120, start=(-90, -60))
    expect(marks(page)).to_contain_text(f"mm²{words}")
    area = re.search(r"Area (\S+) mm²", marks(page).text_content())[1]
    assert float(area) == pytest.approx(np.pi * 3 * 2, rel=0.01)


def test_an_upload_is_measured_as_a_stored_file_is(server):
    body = to_bytes(image(DISC.astype("u2"), **PHANTOM))
    reply = server.post(
        "/render?accept=application/json&rectangle=90,20,20,10", content=body
    ).json()
    assert (reply["mean"], reply["unit"], reply["area"]) == (300, "HU", 100)


def wheel(page, notches, pane=0):
    page.mouse.move(*middle(page, pane))
    for _ in range(abs(notches)):
        page.mouse.wheel(0, 120 * np.sign(notches).item())


def at_depths(page, *depths):
    for pane, depth in enumerate(depths):
        shows(page, f"Position H {depth:.1f} mm", pane)


def test_two_series_of_one_study_scroll_by_position(page, server):
    visit(page, server, link(1))
    page.get_by_label("Open this series beside").nth(1).click()
    at_depths(page, 20, 21)
    wheel(page, 3)
    at_depths(page, 26, 26)
    wheel(page, -2, pane=1)
    at_depths(page, 16, 16)
    assert [frame_pixels(page, (2, 2), pane)[0, 0] for pane in (0, 1)] == [16, 16]
    wheel(page, 12)
    expect(page.locator(".mismatch").nth(1)).to_contain_text("no slice at the other's place")
    expect(page).to_have_url(re.compile("frame=20.*series2=2.25.1.2"))
    page.reload()
    at_depths(page, 40, 26)
    page.get_by_role("button", name="Close this series").nth(1).click()
    expect(page.locator(".pane:visible")).to_have_count(1)


def test_an_enhanced_object_is_linked_and_another_plane_is_not(page, server):
    visit(page, server, link(1, "&frame=15&study2=2.25.1&series2=2.25.1.8"))
    at_depths(page, 30, 30)
    visit(page, server, link(1, "&study2=2.25.1&series2=2.25.1.3"))
    expect(page.locator(".linkage").first).to_have_text("Not linked: no parallel positions")
    wheel(page, 1)
    at_depths(page, 22)
    shows(page, "Frame 2 / 3", 1)


def test_a_study_and_its_prior_scroll_by_distance(page, server):
    page.goto(server.url)
    page.locator("summary", has_text="2026-01-02").click()
    at_depths(page, 20)
    page.locator("summary", has_text="2025-01-02").get_by_label("beside").click()
    at_depths(page, 20, 140)
    expect(page.locator(".linkage").first).to_contain_text("by distance")
    wheel(page, 4)
    at_depths(page, 28, 148)
    press(page, "Scroll together")
    wheel(page, 1, pane=1)
    at_depths(page, 28, 152)
    press(page, "Scroll together")
    wheel(page, -2)
    at_depths(page, 24, 148)


def test_dropped_files_open_as_a_series(page, server):
    visit(page, server, link(4))
    files = {
        f"{dataset.SOPInstanceUID}": to_bytes(dataset)
        for dataset in slices(1, [30, 10, 50, 20, 40])
    }
    drop(page, files | {"notes.txt": b"no image"})
    for number in range(1, 6):
        shows(page, f"Frame {number} / 5")
        assert frame_pixels(page, (2, 2))[0, 0] == 10 * number
        page.keyboard.press("ArrowDown")
    expect(page.locator(".warnings").first).to_contain_text("1 of 6 files were left out")
    expect(page.locator("#dropped")).to_contain_text("notes.txt")
    press(page, "Probe")
    drag(page, 0, 0)
    expect(marks(page)).to_have_text("50")
    take_errors(page, "422")


@pytest.mark.parametrize("size", [(390, 844), (844, 390)])
def test_on_a_phone_the_picture_gets_the_screen_and_every_tool_is_in_reach(browser, server, size):
    screen = dict(zip(("width", "height"), size, strict=True))
    with tab(browser, viewport=screen, has_touch=True, is_mobile=True) as page:
        visit(page, server, link(4, "&zoom=1"))
        box = page.locator(".pane canvas").first.bounding_box()
        assert box["width"] * box["height"] > 0.85 * size[0] * size[1]
        page.get_by_role("button", name="Tools").tap()
        tools = page.locator("#toolbar :is(button, input, #preset):visible")
        names = {tool.get_attribute("aria-label") for tool in tools.all()}
        assert {"Window", "Ellipse", "Reset", "Three planes"} <= names
        for tool in tools.all():
            button = tool.bounding_box()
            assert min(button["width"], button["height"]) >= 44
            assert 0 <= button["x"] <= size[0] - button["width"]
            assert 0 <= button["y"] <= size[1] - button["height"]
        page.get_by_role("button", name="Length").tap()
        (x, y), session = middle(page), page.context.new_cdp_session(page)
        for kind, xs in [("Start", [x - 40]), ("Move", [x + 40]), ("End", [])]:
            points = [{"x": touch_x, "y": y} for touch_x in xs]
            session.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points}
            )
        until(page, lambda: marks(page).all_text_contents() == ["40.0 mm"])


def test_the_main_path_in_firefox(server):
    with firefox() as browser:

        def find(selector):
            return browser.find_element("css selector", selector)

        def reads(selector, words):
            script = "return document.querySelector(arguments[0])?.textContent ?? ''"
            eventually(lambda: words in browser.execute_script(script, [selector]))

        browser.navigate(server.url)
        reads("#studies", "2026-01-02")
        find("details[data-uid='2.25.1'] summary").click()
        reads(".view", "Frame 10 / 20")
        find("#stage").send_keys("\ue015" * 5 + "r")  # the Down key
        reads(".view", "Rotated 90°\nPosition H 30.0 mm")
        reads(".edge.top", "R")
        level = """const canvas = document.querySelector('.pane canvas');
            const [x, y] = [canvas.width / 2, canvas.height / 2];
            return canvas.getContext('2d').getImageData(x, y, 1, 1).data[0]"""
        assert browser.execute_script(level) == 30
        browser.navigate(f"{server.url}/{link(4, '&zoom=3')}")
        reads(".scale", "20 mm")
        find("[data-tool=length]").click()
        mouse, canvas = browser.actions.sequence("pointer", "mouse"), find(".pane canvas")
        mouse.pointer_move(-72, -96, origin=canvas).pointer_down()
        mouse.pointer_move(72, 96, origin=canvas).pointer_up().perform()
        reads(".mark", "40.0 mm")
