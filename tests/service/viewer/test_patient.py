"""Whose images are on the screen: the info, the banner, and dropped files."""

import numpy as np
import pytest
from playwright.sync_api import expect
from pydicom import uid

from tests.support.browser import tab
from tests.support.files import image, item, save, to_bytes
from tests.support.server import serving
from tests.support.viewer import drop, frame_pixels, shows, take_errors, visit

FLAT = np.zeros((8, 8), "u1")
STORED = "#study=2.25.1&series=2.25.1.1&lossless=true"
YAMADA = {
    "SpecificCharacterSet": ["", "ISO 2022 IR 87"],
    "PatientName": "Yamada^Tarou=山田^太郎",
    "PatientID": "4711",
    "IssuerOfPatientID": "North",
    "IssuerOfPatientIDQualifiersSequence": [item(UniversalEntityID="2.25.8")],
    "PatientBirthDate": "19700102",
    "PatientSex": "M",
    "StudyDate": "20240506",
    "StudyTime": "134501",
    "AccessionNumber": "ACC77",
    "SeriesNumber": 3,
    "SeriesDescription": "左膝",
    "Laterality": "L",
}
BANNER = (
    "Yamada Tarou = 山田 太郎 ID 4711 (North) Born 1970-01-02 Sex M "
    "Study 2024-05-06 13:45 Acc. ACC77 Left"
)
MUTATIONS = """async () => {
  const { showBanner } = await import("./viewer/panels/banner.js");
  const patient = { name: "A", id: "1", issuer: "", birthDate: "", sex: "" };
  const about = { patient, study: "", date: "", time: "", accession: "" };
  const observer = new MutationObserver(() => {});
  observer.observe(document.body, { subtree: true, childList: true, attributes: true });
  return ["L", "L", "R"].map((laterality) => {
    showBanner([{ pane: 0, about: structuredClone(about), laterality }]);
    return observer.takeRecords().length > 0;
  });
}"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patient")
    save(image(FLAT, SOPInstanceUID="2.25.1.1.1", **YAMADA), folder / "knee.dcm")
    with serving(folder, workers=1) as running:
        yield running


def info_of(server, dataset, frame=1):
    query = {"accept": "application/json", "frame": frame}
    return server.post("/render", params=query, content=to_bytes(dataset)).json()


def drop_paths(page, *paths):
    """As from a file manager. A script cannot put a folder into a drop."""
    session = page.context.new_cdp_session(page)
    data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
    for step in "dragEnter", "dragOver", "drop":
        session.send("Input.dispatchDragEvent", {"type": step, "x": 200, "y": 400, "data": data})


def test_only_an_uploads_info_names_the_patient_and_no_log_does(server):
    info = info_of(server, image(FLAT, ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"], **YAMADA))
    expected = {
        "patient": {
            "name": "Yamada^Tarou=山田^太郎",
            "id": "4711",
            "issuer": "North",
            "universal_issuer": "2.25.8",
            "birth_date": "19700102",
            "sex": "M",
        },
        "study": "2.25.1",
        "study_date": "20240506",
        "study_time": "134501",
        "study_description": None,
        "accession": "ACC77",
        "series_number": 3,
        "series_description": "左膝",
        "image_type": ["ORIGINAL", "PRIMARY", "LOCALIZER"],
    }
    stored = server.get(
        "/dicomweb/studies/2.25.1/series/2.25.1.1/instances/2.25.1.1.1/frames/1/info"
    ).json()
    assert info == stored | expected
    assert not stored.keys() & expected.keys()
    assert (stored["laterality"], stored["labels"], stored["slide"]) == ("L", False, False)
    assert not any(word in server.log for word in ("Yamada", "山田", "ACC77", "19700102"))


def test_the_most_specific_laterality_counts(server):
    groups = [item(FrameAnatomySequence=[item(FrameLaterality=side)]) for side in ("B", "")]
    sides = {"ImageLaterality": "R", "Laterality": "L"}
    dataset = image([FLAT, FLAT], frames=True, PerFrameFunctionalGroupsSequence=groups, **sides)
    assert [info_of(server, dataset, frame)["laterality"] for frame in (1, 2)] == ["B", "R"]
    assert info_of(server, image(FLAT))["laterality"] is None


def test_labels_and_tiles_are_told(server):
    labels = image(FLAT, SOPClassUID=uid.SegmentationStorage, SegmentationType="LABELMAP")
    assert info_of(server, labels)["labels"] is True
    for rows, tile in (16, True), (8, False):
        matrix = {"TotalPixelMatrixColumns": 8, "TotalPixelMatrixRows": rows}
        slide = image(FLAT, SOPClassUID=uid.VLWholeSlideMicroscopyImageStorage, **matrix)
        assert info_of(server, slide)["slide"] is tile


def test_a_dropped_folder_gives_each_patients_series_apart(page, server, tmp_path):
    disc = tmp_path / "disc"
    too_deep = disc.joinpath(*"d" * 16)
    for folder in disc / "a" / "b", disc / ".trash", too_deep:
        folder.mkdir(parents=True)
    for n in range(1, 7):  # one Series UID and one ID, for two people in turn
        person = {"PatientName": "Abel^Ann" if n % 2 else "Bode^Bo", "InstanceNumber": n}
        save(image(FLAT + n, SeriesNumber=1, **person), disc / "a" / "b" / f"{n}")
    for name in "DICOMDIR", ".DS_Store", ".trash/old", "notes.txt":
        (disc / name).write_bytes(b"no image")
    (disc / "a" / "cut.dcm").write_bytes(to_bytes(image(FLAT))[:-20])
    visit(page, server, STORED)
    drop_paths(page, disc)
    dropped, banner = page.locator("#dropped"), page.locator("#banner")
    expect(dropped.locator("h3")).to_contain_text(["Abel Ann", "Bode Bo"])
    left_out = ["disc/a/cut.dcm", f"{too_deep.relative_to(tmp_path)}", "disc/notes.txt"]
    expect(dropped.locator("li bdi")).to_have_text(left_out)
    expect(dropped.locator("li small")).to_contain_text(["truncated", "16 deep", "not DICOM"])
    for number, level in enumerate([1, 3, 5], 1):
        shows(page, f"Frame {number} / 3")
        assert frame_pixels(page, (2, 2))[0, 0] == level
        page.keyboard.press("ArrowDown")
    expect(page.locator(".warnings").first).to_contain_text("3 of 9 files were left out")
    expect(banner).to_contain_text("Abel Ann ID TEST Birth date unknown")
    expect(banner.get_by_role("alert")).to_have_count(0)
    dropped.locator(".beside").last.click()
    expect(banner.get_by_role("alert")).to_contain_text("Different patients")
    expect(banner.locator(".who")).to_contain_text(["Pane 1 Abel Ann", "Pane 2 Bode Bo"])
    take_errors(page, "422")


def test_on_a_phone_a_stored_and_a_dropped_file_get_one_small_banner(browser, server):
    with tab(browser, viewport={"width": 390, "height": 844}, is_mobile=True) as page:
        visit(page, server, STORED)
        banner = page.locator("#banner")
        expect(banner).to_have_text(BANNER)
        assert banner.bounding_box()["height"] < 60
        drop(page, {"knee": to_bytes(image(FLAT, **YAMADA | {"Laterality": "R"}))})
        expect(banner).to_have_text(BANNER.replace("Left", "Right"))
        assert page.evaluate(MUTATIONS) == [True, False, True]
