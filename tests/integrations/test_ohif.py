"""The stock OHIF in Chromium, on Sinclair alone, with our kernels in its viewport."""

import re

import numpy as np
import pydicom
import pytest
from playwright.sync_api import expect
from pydicom import uid

from tests.support.browser import SOFTWARE_WEBGL, chromium
from tests.support.codings import coded
from tests.support.files import HEAD_CT, change, save
from tests.support.ohif import VIEWPORT, ohif, serving_ohif

CENTER, BUILT_IN = (250, 200), "OHIF's own"
CINE = coded(
    np.kron(
        np.random.default_rng(0).integers(0, 256, (3, 32, 32, 3)), np.ones((1, 2, 2, 1))
    ).astype("u1"),
    uid.RLELossless,
    SOPClassUID=uid.UltrasoundMultiFrameImageStorage,
    Modality="US",
    FrameTime=100,
    InstanceNumber=1,
)


def slices():
    for number in range(3):
        ct = pydicom.dcmread(HEAD_CT)
        x, y, z = ct.ImagePositionPatient
        change(
            ct,
            PixelData=np.roll(ct.pixel_array, 9 * number, 1).tobytes(),
            InstanceNumber=number + 1,
        )
        yield change(
            ct, SOPInstanceUID=f"2.25.5.{number}", ImagePositionPatient=[x, y, z + 5 * number]
        )


SLICES = list(slices())


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ohif")
    for dataset in (*SLICES, CINE):
        save(dataset, folder / dataset.SOPInstanceUID)
    with serving_ohif(folder) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    with chromium(*SOFTWARE_WEBGL) as running:
        yield running


@pytest.fixture(scope="module")
def ct(browser, server):
    with ohif(browser, server) as viewer:
        viewer.open(SLICES[0].StudyInstanceUID, f"{BUILT_IN}, because the image is reduced")
        yield viewer


def distance(viewer, query):
    """The greatest difference from Sinclair's picture of the frame that is shown."""
    shown = viewer.page.evaluate(f"{VIEWPORT}.getCurrentImageId()")
    ours = viewer.server.picture(shown[shown.index("/dicomweb") :] + "/rendered", **query)
    return np.abs(viewer.pixels() - np.atleast_3d(ours)).max()


def test_the_kernels_draw_what_sinclair_draws_also_while_scrolling(ct):
    query = ct.view(5.8, CENTER)
    for kernel in ("w3", "h2"):
        ct.choose(kernel)
        assert distance(ct, query | {"kernel": kernel}) <= 2
    seen = {ct.page.evaluate(f"{VIEWPORT}.getCurrentImageId()")}
    ct.page.locator("[data-viewportid]").hover()
    for index in (1, 2):
        ct.page.mouse.wheel(0, 100)
        ct.page.wait_for_function(
            f"{VIEWPORT}.getCurrentImageId() == {VIEWPORT}.getImageIds()[{index}]"
        )
        seen.add(ct.do("return v.getCurrentImageId()"))
        assert distance(ct, query) <= 2
    assert len(seen) == 3
    ct.choose(BUILT_IN)
    assert distance(ct, query) > 20
    ct.choose("h2")


def test_the_tools_of_ohif_keep_working(ct):
    query = ct.view(4, CENTER)
    ct.do("commandsManager.run('setWindowLevel', { windowWidth: 400, windowCenter: 60 })")
    assert distance(ct, query := query | {"window": "60,400"}) <= 2
    for command, undo, changes in [
        ("invertViewport", "invertViewport", {"invert": "true"}),
        ("flipViewportHorizontal", "flipViewportHorizontal", {"flip": "horizontal"}),
        ("rotateViewportCW", "rotateViewportCCW", {"rotate": 90}),
    ]:
        ct.do(f"commandsManager.run('{command}')")
        assert distance(ct, query | ct.view(4, CENTER) | changes) <= 2, command
        ct.do(f"commandsManager.run('{undo}')")
    ct.do("v.setProperties({ colormap: { name: 'hsv' } })")
    ct.says("h2")
    assert np.ptp(ct.pixels(), axis=2).mean() > 50


def test_a_length_is_in_millimetres(ct):
    ct.view(4, CENTER)
    ct.page.locator("[data-cy=Length-btn]").click()
    box = ct.page.locator("[data-viewportid]").bounding_box()
    for x in (100, 300):
        ct.page.mouse.move(box["x"] + x, box["y"] + 200, steps=2)
        ct.page.mouse.click(box["x"] + x, box["y"] + 200, delay=500)
    expect(text := ct.page.locator("[data-viewportid] svg text").first).to_contain_text(
        "mm", timeout=60_000
    )
    length = float(re.search(r"[\d.]+", text.text_content())[0])
    assert length == pytest.approx(200 / 4 * SLICES[0].PixelSpacing[1], abs=0.2)


def test_the_viewport_of_later_releases_is_taken_for_what_it_shows(ct):
    script = """async (mode) => {
        const { obstacle } = await import("/sinclair-extension/viewport.js");
        const later = { type: "planarNext", getCurrentMode: () => mode };
        return obstacle({ __proto__: VIEWPORT, ...later }, cornerstone);
    }""".replace("VIEWPORT", VIEWPORT)
    ct.view(4, CENTER)
    reasons = [ct.page.evaluate(script, mode) for mode in ("stack", "volume", "empty")]
    assert reasons == ["", "this is not a stack", "no image is shown"]


def test_the_label_covers_none_of_the_values(browser, server):
    """In a narrow stack it stays below them, and a volume has no label."""
    with ohif(browser, server, size=(600, 560)) as viewer:
        viewer.open(SLICES[0].StudyInstanceUID, f"{BUILT_IN}, because the image is reduced")
        label = viewer.page.locator(".sinclair-kernel")
        values = viewer.page.locator("[data-cy=viewport-overlay-bottom-left]").bounding_box()
        assert label.bounding_box()["y"] >= values["y"] + values["height"]
        expect(label).to_have_attribute("title", re.compile("because the image is reduced"))
        viewer.page.evaluate("commandsManager.run('setHangingProtocol', { protocolId: 'mpr' })")
        expect(viewer.label).to_have_text([re.compile("not a stack")] * 3, timeout=90_000)
        expect(label.locator("visible=true")).to_have_count(0)


def test_the_study_list_and_a_colour_cine(browser, server):
    with ohif(browser, server) as viewer:
        viewer.page.goto(f"http://127.0.0.1:{server.port}/")
        for dataset in (CINE, SLICES[0]):
            expect(viewer.page.get_by_text(dataset.PatientID).first).to_be_visible(timeout=90_000)
        viewer.open(CINE.StudyInstanceUID)
        for index in (2, 1):
            viewer.do(f"await v.setImageIdIndex({index})")
            assert distance(viewer, viewer.view(12, (32, 32))) <= 2


@pytest.mark.parametrize(
    ("pattern", "why"),
    [
        ("**/ilut*", "Sinclair's tables cannot be fetched"),
        ("**/shader.js", "this version of OHIF does not fit"),
    ],
)
def test_it_falls_back_and_says_so(browser, server, pattern, why):
    """A shader that no longer has our lines is the same as lines that match no shader."""

    def spoil(request):
        request.fulfill(
            body=request.fetch()
            .text()
            .replace("tcoordVCVSOutput.st", "x")[:: 1 if ".js" in pattern else 2],
            content_type="text/javascript",
        )

    with ohif(browser, server) as viewer:
        viewer.page.route(pattern, spoil)
        viewer.open(CINE.StudyInstanceUID, f"{BUILT_IN}, because {why}")
        viewer.do("")
        assert viewer.pixels().mean() > 30
