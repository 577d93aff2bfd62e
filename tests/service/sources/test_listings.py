"""Whose each instance is, in which order they come, and which one stands for the rest."""

import numpy as np
import pytest
from playwright.sync_api import expect
from pydicom import Dataset

from tests.support.browser import chromium, tab
from tests.support.files import decode, image, save, to_bytes
from tests.support.orthanc import orthanc
from tests.support.server import parts_of, serving

ARDEN = {"PatientName": "Arden^Ilse", "PatientID": "A100"}
BROOK = {"PatientName": "Brook^Tam", "PatientID": "B200"}
AXIAL, SAGITTAL = [1, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, -1]


def flat(level, study, series, frames=1, **attributes):
    uids = {"StudyInstanceUID": f"2.25.{study}", "SeriesInstanceUID": f"2.25.{study}.{series}"}
    values = {"SeriesNumber": series, "InstanceNumber": level} | uids | attributes
    pixels = np.arange(level, level + frames, dtype="u1").repeat(64).reshape(frames, 8, 8)
    return image(pixels, frames=True, **values)


def kind(flavour):
    return {"ImageType": ["ORIGINAL", "PRIMARY", flavour]}


def stack(series, **odd_one):
    """Its slices lie in the order 50, 40, 20, 10. The odd one is numbered among them."""
    for level in (10, 20, 40, 50):
        yield flat(
            level, 3, series, ImageOrientationPatient=AXIAL, ImagePositionPatient=[0, 0, -level]
        )
    yield flat(30, 3, series, ImagePositionPatient=[0, 0, 0], **odd_one)


DATASETS = [
    flat(1, 1, 1, **ARDEN),
    flat(2, 1, 2, **BROOK, AccessionNumber="BROOKS"),
    flat(3, 1, 3, **ARDEN),
    flat(4, 1, 3, **BROOK),
    flat(1, 2, 1, PatientName="Quill^Odile^^", PatientID="Q", AccessionNumber=""),
    flat(2, 2, 2, PatientName="QUILL^ODILE", PatientID="Q", AccessionNumber="ACC77"),
    flat(3, 2, 2, PatientName="", PatientID="Q", StudyDescription="Knee", AccessionNumber="ACC78"),
    flat(99, 3, 1, **kind("LOCALIZER")),
    *stack(2, ImageOrientationPatient=AXIAL, **kind("LOCALIZER")),
    *stack(3, ImageOrientationPatient=SAGITTAL),
    flat(10, 4, 1, Modality="SM", **kind("THUMBNAIL")),
    flat(20, 4, 1, frames=9, Modality="SM", **kind("VOLUME")),
    flat(30, 4, 1, Modality="SM", **kind("LABEL")),
    flat(20, 4, 2, frames=9, Modality="SM", **kind("VOLUME")),
    flat(30, 4, 2, Modality="SM", **kind("LABEL")),
    flat(10, 4, 3, frames=9, Modality="CT"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("listings")
    for dataset in DATASETS:
        save(dataset, root / dataset.SOPInstanceUID)
    with serving(root, workers=1) as running:
        yield running


@pytest.fixture(scope="module")
def upstream():
    with orthanc() as pacs, serving(pacs.dicomweb, workers=1) as running:
        for dataset in DATASETS:
            pacs.store(to_bytes(dataset))
        yield running


@pytest.fixture(params=["folder", "upstream"])
def either(request):
    return request.getfixturevalue(request.param)


def found(server, path, keyword):
    reply = server.get(f"/dicomweb/{path}")
    conflict = "more than one patient" in reply.headers.get("warning", "")
    return [str(Dataset.from_json(match).get(keyword)) for match in reply.json()], conflict


def test_each_series_and_instance_is_listed_under_its_own_patient(folder):
    for path, keyword, values in [
        ("studies?PatientID=A100", "PatientName", ["Arden^Ilse"]),
        ("studies?PatientID=B200", "PatientName", ["Brook^Tam"]),
        ("studies?AccessionNumber=BROOKS", "PatientID", ["B200"]),
        ("studies?StudyInstanceUID=2.25.1", "NumberOfStudyRelatedInstances", ["4"]),
        ("series?PatientID=B200", "SeriesNumber", ["2", "3"]),
        ("studies/2.25.1/series?SeriesNumber=2", "PatientName", ["Brook^Tam"]),
        ("studies/2.25.1/instances", "PatientID", ["A100", "B200", "A100", "B200"]),
        ("instances?PatientID=A100", "InstanceNumber", ["1", "3"]),
    ]:
        assert found(folder, path, keyword) == (values, True), path
    assert found(folder, "studies?PatientID=A100&AccessionNumber=BROOKS", "PatientID") == (
        [],
        False,
    )


def test_pictures_of_a_whole_study_say_that_it_is_in_conflict(either):
    for resource in ("rendered", "thumbnail"):
        assert "conflict" in either.get(f"/dicomweb/studies/2.25.1/{resource}").headers["warning"]
        assert "warning" not in either.get(f"/dicomweb/studies/2.25.2/{resource}").headers


def test_a_study_matches_on_what_any_of_its_instances_says(folder):
    for query, number in [
        ("ACC77", "ACC77"),
        ("ACC78", "ACC78"),
        ("ACC77&StudyDescription=Knee", "ACC77"),
    ]:
        assert found(folder, f"studies?AccessionNumber={query}", "AccessionNumber") == (
            [number],
            False,
        )
    assert found(folder, "studies?PatientID=Q", "StudyDescription") == (["Knee"], False)
    assert found(folder, "instances?AccessionNumber=ACC77", "InstanceNumber") == (
        ["1", "2", "3"],
        False,
    )


@pytest.mark.parametrize("series", [2, 3])
def test_a_localizer_stands_after_its_stack(either, series):
    path = f"/dicomweb/studies/2.25.3/series/2.25.3.{series}"
    parts = parts_of(either.get(f"{path}/rendered?accept=image/png"))
    assert [decode(body)[0, 0] for _, body in parts] == [50, 40, 20, 10, 30]
    assert either.picture(f"{path}/thumbnail")[0, 0] == 20


@pytest.mark.parametrize(
    ("path", "level", "warned"),
    [
        ("2.25.3", 20, False),
        ("2.25.3/series/2.25.3.1", 99, False),
        ("2.25.4/series/2.25.4.1", 10, False),
        ("2.25.4/series/2.25.4.2", 24, True),
        ("2.25.4/series/2.25.4.3", 14, False),
    ],
)
def test_the_most_telling_image_is_the_thumbnail(either, path, level, warned):
    reply = either.get(f"/dicomweb/studies/{path}/thumbnail?accept=image/png")
    assert (decode(reply.content)[0, 0], "warning" in reply.headers) == (level, warned)


def test_the_viewer_names_each_frames_own_patient_and_keeps_the_order(either, folder):
    with chromium() as browser, tab(browser) as page:
        label = page.locator(".pane .about").first
        page.goto(f"{either.url}/#study=2.25.1&series=2.25.1.3&frame=1")
        expect(label).to_contain_text("Arden Ilse\nA100", timeout=20_000)
        expect(label).to_contain_text("in conflict")
        page.keyboard.press("End")
        expect(label).to_contain_text("Brook Tam\nB200", timeout=20_000)
        expect(page.locator("#studies strong").first).to_contain_text("in conflict")
        expect(page.locator('.series[data-uid="2.25.1.2"]').first).to_contain_text("Brook Tam")
        level = "c => c.getContext('2d').getImageData(c.width / 2, c.height / 2, 1, 1).data[0]"
        for series in (2, 3) if either is folder else (3,):  # Orthanc lists no Image Type
            for frame, expected in [(1, 50), (5, 30)]:
                page.goto("about:blank")
                page.goto(f"{either.url}/#study=2.25.3&series=2.25.3.{series}&frame={frame}")
                expect(page.locator(".pane .view").first).to_contain_text("Frame", timeout=20_000)
                assert page.locator(".pane canvas").first.evaluate(level) == expected
                expect(label).not_to_contain_text("conflict")
