"""Finding a study and choosing it. The list runs alone here, and what it chooses is recorded."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.files import image
from tests.support.sources import SOURCES, serving_from
from tests.support.viewer import take_errors, until

# In place of the viewer's main module. The page's policy lets a test add no other script.
MAIN = """import * as list from "./panels/studies.js";
const open = [];
Object.assign(window, { list, chosen: [] });
await list.bindStudies((choice, beside) => {
  chosen.push([choice.series, choice.patient, beside]);
  open.splice(beside ? 1 : 0, 2, choice);
  list.showOpen(open);
});"""
ANNA = {"PatientName": "Müller^Anna", "PatientID": "77", "PatientBirthDate": "19580704"}
BEA = {"PatientName": "Roth-Weiss^Bea", "PatientID": "B2"}
CARL = {"PatientName": "Lund^Carl", "PatientID": "C3"}
ON_A_FOLDER = pytest.mark.parametrize("server", SOURCES[:1], indirect=True)
SEARCHES = re.compile(r"/dicomweb/studies\?")


def instance(study, series=1, date="20200101", **attributes):
    return image(
        np.zeros((8, 8), "u1"),
        SpecificCharacterSet="ISO_IR 192",
        StudyInstanceUID=f"2.25.{study}",
        SeriesInstanceUID=f"2.25.{study}.{series}",
        SeriesNumber=series,
        StudyDate=date,
        **attributes,
    )


def datasets():
    for n in range(100, 126):  # they fill the first page, and that of the IDs with 77 in them
        yield instance(n, date="20250101", PatientID=f"77{n}")
    for study, time in (1, "0815"), (2, "1740"):
        numbers = {"StudyTime": time, "AccessionNumber": f"A-{study}"}
        yield instance(study, date="20240301", PatientSex="F", **numbers, **ANNA)
    yield instance(3, date="20240103", Modality="SR", StudyDescription="Knee report", **BEA)
    yield from (instance(4, 1, **BEA), instance(4, 2, **CARL))


@pytest.fixture(scope="module")
def server(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    with serving_from(request.param, datasets(), folder, workers=1) as running:
        yield running


@pytest.fixture
def listing(page, server):
    page.route("**/main.js", lambda route: route.fulfill(body=MAIN, content_type="text/javascript"))
    page.goto(server.url)
    expect(page.locator("#studies summary")).to_have_count(25)
    return page


def search(page, words):
    """The last numbers of the UIDs of the studies that are found."""
    page.locator("#search").fill(words)
    page.locator("#search").press("Enter")
    expect(page.locator("#list-status")).not_to_contain_text("Searching")
    uids = page.locator("#studies details").evaluate_all("all => all.map((e) => e.dataset.uid)")
    return [int(uid.rpartition(".")[2]) for uid in uids]


def row(page, study):
    return page.locator(f"#studies details[data-uid='2.25.{study}']")


def has_chosen(page, *choices):
    until(page, lambda: page.evaluate("chosen") == list(choices))


@pytest.mark.parametrize("server", SOURCES, indirect=True)
def test_finding_a_study_and_opening_the_patient_searched_for(listing):
    expected = {
        (2, 1): ["anna muller", "MÜLLER, Anna", "1.3.2024", "March 2024", "anna 4 Jul 1958"],
        (2, 1, 3): ["3/1/2024"],
        (3,): ["knee", "bea 3/1/2024"],
        (3, 4): ["weiss"],
        (1,): ["a-1"],
        (): ["anna 2024-01-03"],
    }
    for studies, searches in expected.items():
        for words in searches:
            assert tuple(search(listing, words)) == studies, words
    assert search(listing, "77")[:2] == [2, 1]
    lines = ["77 · born 1958-07-04 · F", "2024-03-01 08:15 · OT", "Accession A-1"]
    expect(row(listing, 1).locator("summary small")).to_have_text(lines)
    listing.get_by_text("Show more").click()
    expect(listing.locator("#studies summary")).to_have_count(28)

    choices = []
    for patient, series, name in ("C3", 2, "Lund Carl"), ("B2", 1, "Roth-Weiss Bea"):
        assert 4 in search(listing, patient)
        row(listing, 4).locator("summary", has_text=name).click()
        choices.append([f"2.25.4.{series}", patient, False])
        has_chosen(listing, *choices)
        expect(row(listing, 4)).to_contain_text("in conflict")
    first = "import('/viewer/network/studies.js').then((it) => it.firstSeries('2.25.4', 'C3'))"
    assert listing.evaluate(first) == "2.25.4.2"


@ON_A_FOLDER
def test_comparing_a_report_a_link_and_a_new_credential(listing):
    thumbnails = []
    listing.on("request", lambda asked: "/thumbnail" in asked.url and thumbnails.append(asked.url))
    search(listing, "3/1/2024")
    row(listing, 2).locator("summary").click()
    row(listing, 1).get_by_label("Open this study beside").click()
    compared = ["2.25.2.1", "", False], ["2.25.1.1", "", True]
    has_chosen(listing, *compared)
    until(listing, lambda: len(thumbnails) == 2)
    for unfolded in False, True:
        row(listing, 1).locator("summary").click()
        expect(row(listing, 1)).to_have_js_property("open", unfolded)
    row(listing, 3).locator("summary").click()
    has_chosen(listing, *compared, ["", "", False])
    assert len(thumbnails) == 2

    search(listing, "")
    listing.evaluate("list.showOpen([{ study: '2.25.4', series: '2.25.4.2' }])")
    first = listing.locator("#studies details").first
    expect(first.locator("b")).to_have_text("Lund Carl")
    expect(first.locator("[aria-current=true]")).to_have_attribute("data-uid", "2.25.4.2")
    assert search(listing, "anna") == [2, 1]
    left = "() => (list.reloadStudies(), search.value + studies.textContent)"
    assert listing.evaluate(left) == ""


@ON_A_FOLDER
def test_slow_and_failing_replies(listing):
    held, cancelled = [], []
    listing.on("requestfailed", lambda asked: cancelled.append(asked))
    listing.route(re.compile(r"slow|2\.25\.1/series\?"), lambda route: held.append(route))
    listing.locator("#search").fill("slow")
    until(listing, lambda: len(held) == 5)
    assert search(listing, "anna") == [2, 1]
    until(listing, lambda: len(cancelled) == 5)

    row(listing, 1).locator("summary").click()
    row(listing, 2).locator("summary").click()
    until(listing, lambda: len(held) == 6 and listing.evaluate("chosen.length"))
    held[-1].continue_()
    expect(row(listing, 1).locator(".series")).to_be_visible()
    has_chosen(listing, ["2.25.2.1", "", False])

    def fail(route):
        route.fulfill(status=502, json={"detail": "the PACS is down"})

    listing.route(re.compile(r"StudyDescription=|2\.25\.3/series\?"), fail)
    assert search(listing, "bea") == [3, 4]
    expect(listing.locator("#list-status")).to_contain_text("may be missing. The PACS is down.")
    row(listing, 3).locator("summary").click()
    expect(row(listing, 3)).to_contain_text("could not be listed. The PACS is down.")
    listing.route(SEARCHES, fail)
    assert search(listing, "bea") == []
    expect(listing.locator("#list-status")).to_contain_text("The search failed.")
    take_errors(listing, "502")
