"""A search gives the same matches from a folder, from Orthanc and from servers with faults."""

import re
from contextlib import ExitStack

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support.dialects import DIALECTS, UIDS, Standard, value
from tests.support.files import change, decode, image, item, route, to_bytes
from tests.support.mock_pacs import mock_pacs
from tests.support.names import NAMES, with_bytes
from tests.support.orthanc import orthanc
from tests.support.rendering import rendered
from tests.support.server import assert_problem, serving

RELEASED = '299 sinclair "There are additional results that can be requested"'
REQUEST, STEP = "RequestAttributesSequence", "PerformedProcedureStepStart"
NIGHTS = {
    11: ("20240301", "215959"),
    12: ("20240301", "230000"),
    13: ("20240302", "0500"),
    14: ("20240302", "060001.5"),
    15: ("20240302", "120000"),
    16: ("20240303", "230000"),
}


class Careless(Standard):
    """It ignores the rarer keys, and does not give two of their attributes either."""

    ignored = (
        "StudyTime",
        "IssuerOfPatientID",
        "RequestedProcedureID",
        f"{STEP}Date",
        "PatientAge",
    )
    hidden = ("00100021", "00400275")


class WithoutRanges(Standard):
    def in_range(self, held, wanted, fuzzy):
        return held == wanted[0]


def instance(study, series=1, **attributes):
    uids = {"StudyInstanceUID": f"2.25.{study}", "SeriesInstanceUID": f"2.25.{study}.{series}"}
    patient = {"PatientID": f"P{study}", "SeriesNumber": series}
    return image(np.zeros((4, 4), "u1"), **uids | patient | attributes)


def request(procedure, step):
    return item(RequestedProcedureID=procedure, ScheduledProcedureStepID=step)


def files():
    for study, (date, time) in NIGHTS.items():
        zone = {"TimezoneOffsetFromUTC": "-0500"} if study == 12 else {}
        yield to_bytes(instance(study, StudyDate=date, StudyTime=time, **zone))
    for series, requests in enumerate([["A1"], ["B2"], ["A3", "C2"]], 1):
        step = {f"{STEP}Date": f"2024011{series}", f"{STEP}Time": "120000"}
        items = [request(f"RP{a}", f"SPS{b}") for a, b in requests]
        yield to_bytes(instance(20, series, RequestAttributesSequence=items, **step))
    for study, issuer in [(31, "NORTH"), (32, "SOUTH"), (33, None)]:
        yield to_bytes(instance(study, PatientID="SHARED", IssuerOfPatientID=issuer))
    for study, terms, name in [
        (41, "ISO_IR 192", "Wang^Lan=王^兰"),
        (42, "ISO_IR 100", "Möller^Jörg"),
        (43, ["", "ISO 2022 IR 87"], "Ito^Ken=伊藤^健=いとう^けん"),
    ]:
        yield to_bytes(instance(study, SpecificCharacterSet=terms, PatientName=name))
    for series, issuer in enumerate(["NORTH", "SOUTH"], 1):
        yield to_bytes(instance(50, series, IssuerOfPatientID=issuer))


def serve(stack, source, held, folder):
    if source == "folder":
        for number, data in enumerate(held):
            (folder / str(number)).write_bytes(data)
        url = folder
    elif isinstance(source, str):
        pacs = stack.enter_context(orthanc(DefaultEncoding=source.split()[1]))
        for data in held:
            pacs.store(data)
        url = pacs.dicomweb
    else:
        pacs = stack.enter_context(mock_pacs())
        pacs.meddle, url = source(held).answer, pacs.url
    server = stack.enter_context(serving(url, workers=1, token="t"))
    server.headers["Authorization"], server.source = "Bearer t", source
    return server


@pytest.fixture(
    scope="module",
    params=["folder", "Orthanc Latin1", Careless, WithoutRanges, *DIALECTS[:3], DIALECTS[4]],
    ids=lambda source: getattr(source, "__name__", source),
)
def server(request, tmp_path_factory):
    with ExitStack() as stack:
        yield serve(stack, request.param, list(files()), tmp_path_factory.mktemp("search"))


@pytest.fixture(scope="module", params=["folder", "Orthanc Latin1", "Orthanc Utf8"])
def names(request, tmp_path_factory):
    held = [
        with_bytes(instance(100 + number, NumberOfFrames=2, Rows=2), terms, PatientName=raw)
        for number, (terms, raw, _) in enumerate(NAMES)
    ]
    with ExitStack() as stack:
        yield serve(stack, request.param, held, tmp_path_factory.mktemp("names"))


def search(server, path, **options):
    """The last part of each match's UID, in order of size, and the Warning."""
    reply = server.get(f"/dicomweb/{path}", **options)
    assert reply.status_code == 200, reply.text
    tag = UIDS[path.partition("?")[0].endswith("series")]
    found = sorted(int(value(match, tag).split(".")[-1]) for match in reply.json())
    return found, reply.headers.get("warning", "")


@pytest.mark.parametrize(
    ("query", "studies"),
    [
        ("StudyDate=20240301-20240302&StudyTime=2200-0600", [12, 13, 14]),
        ("StudyDate=20240301-20240302&StudyTime=220000-060000", [12, 13]),
        ("StudyDate=20240301-20240303&StudyTime=2200-2230", [12, 13, 14, 15]),
        ("StudyDate=20240302-&StudyTime=0600-", [14, 15, 16]),
        ("StudyDate=-20240302&StudyTime=-0530", [11, 12, 13]),
        ("StudyDate=20240302&StudyTime=050000-0600", [13, 14]),
        ("StudyDate=20240301-20240303&StudyTime=23", [12, 16]),
        ("StudyDate=20240301-&StudyTime=-0600", [13, 14]),
        ("StudyTime=2200-2300", [12, 16]),
        ("StudyDate=20240302&StudyTime=04&TimezoneOffsetFromUTC=%2B0000", [12]),
        ("PatientID=SHARED", [31, 32, 33]),
        ("PatientID=SHARED&IssuerOfPatientID=SOUTH", [32]),
        ("PatientID=SHARED&00100021=WEST", []),
        ("PatientID=SHARED&IssuerOfPatientID=%22%22&emptyvaluematching=true", [33]),
        ("patientId=P13", [13]),
        ("STUDYINSTANCEUID=2.25.11,2.25.12&0020000d=2.25.12&Limit=5", [12]),
        ("PatientName=Wang^Lan", [41]),
        ("PatientName=王^兰", [41]),
        ("PatientName=Wang^Lan=王^兰", [41]),
        ("PatientName=Wang^Lan=伊藤^健", []),
        ("PatientName=いとう*", [43]),
        ("PatientName=Möller^Jörg", [42]),
        ("PatientName=ken ito&FuzzyMatching=true", [43]),
    ],
)
def test_studies_are_matched(server, query, studies):
    assert search(server, f"studies?{query}") == (studies, "")


@pytest.mark.parametrize("path", ["studies/2.25.20/series?", "series?"])
@pytest.mark.parametrize(
    ("query", "series"),
    [
        (f"{STEP}Date=20240112", [2]),
        (f"{STEP}Date=20240111-20240113&{STEP}Time=1300-1100", [2]),
        (f"{REQUEST}.RequestedProcedureID=RPB", [2]),
        ("00400275.00400009=SPS2", [2, 3]),
        (f"{REQUEST.lower()}.requestedprocedureid=RPA&00400275.scheduledProcedureStepId=SPS3", [3]),
        (f"{REQUEST}.RequestedProcedureID=RPA&{REQUEST}.ScheduledProcedureStepID=SPS2", []),
    ],
)
def test_the_required_series_keys_are_matched(server, path, query, series):
    if path == "series?" and server.source is DIALECTS[4]:
        assert_problem(server.get(f"/dicomweb/{path}{query}"), 404)  # it has no such list
    else:
        assert search(server, path + query) == (series, "")


@pytest.mark.parametrize(
    "query",
    [f"{REQUEST}.RequestedProcedureID=RPB", f"{STEP}Date=20240112", "includeField=00400275"],
)
def test_the_required_series_keys_are_returned(server, query):
    (match,) = server.get(f"/dicomweb/studies/2.25.20/series?SeriesNumber=2&{query}").json()
    assert (value(match, "00400244"), value(match, "00400245")) == ("20240112", "120000")
    assert match["00400275"]["Value"] == [request("RPB", "SPS2").to_json_dict()]


def test_what_is_not_matched_is_named(server):
    found, warning = search(server, "studies?PatientID=P13&colour=red")
    assert (found, warning) == ([13], '299 sinclair "unknown parameters were ignored: colour"')
    found, warning = search(server, "studies?StudyDate=20240301&StudyTime=2200-0600")
    assert (found, "ends before it begins" in warning) == ([], True)
    found, warning = search(server, "studies?PatientID=P13&PatientAge=040Y")
    assert not found or "PatientAge" in warning


def test_further_results_are_counted(server):
    dates, pages = "StudyDate=20240301-20240303", []
    for query, size, remaining in [
        ("studies?limit=0", 0, 14),
        ("studies?limit=3&offset=2", 3, 9),
        ("studies?limit=3&offset=11", 3, 0),
        (f"studies?{dates}&limit=0", 0, 6),
        (f"studies?{dates}&StudyTime=2200-2230&limit=3", 3, 1),
        ("studies?StudyInstanceUID=2.25.11,2.25.12,2.25.13&limit=1", 1, 2),
        ("studies/2.25.20/instances?limit=1&offset=1", 1, 1),
        ("studies/2.25.20/instances?Rows=4&limit=0", 0, 3),
    ]:
        found, warning = search(server, query)
        counted = re.findall(r"There are (\d+) additional results that can be requested", warning)
        assert (len(found), counted) == (size, [str(remaining)] if remaining else []), query
        assert (RELEASED in warning) == bool(remaining)
    for offset in range(3):
        pages += search(server, f"studies?IssuerOfPatientID=NORTH&limit=1&offset={offset}")[0]
    assert sorted(pages) in ([31], [31, 50])  # an upstream shows one issuer of the two in 50


def test_a_signature_finds_and_counts_only_its_study(server):
    signature = server.post("/sign?studyUID=2.25.31").json()["signature"]
    signed = {"headers": {"Authorization": f"Bearer {signature}"}}
    for query, studies in [
        ("patientid=SHARED&limit=1", [31]),
        ("IssuerOfPatientID=SOUTH", []),
        ("studyinstanceuid=2.25.32", []),
        ("0020000d=2.25.31,2.25.32", [31]),
    ]:
        assert search(server, f"studies?{query}", **signed) == (studies, "")
    assert "There are 1 additional" in search(server, "studies?limit=0", **signed)[1]


def test_a_name_that_is_escaped_as_latin_1(server):
    assert search(server, "studies?PatientName=M%F6ller*")[0] == [42]


def test_one_id_from_two_issuers_is_two_patients(server):
    assert search(server, "studies/2.25.50/series?IssuerOfPatientID=SOUTH")[0] == [2]
    if server.source is not Careless:
        assert "in conflict" in search(server, "studies/2.25.50/series?includefield=PatientID")[1]


@pytest.mark.parametrize("number", range(len(NAMES)))
def test_a_name_is_found_by_each_of_its_groups(names, number):
    name = NAMES[number][2]
    groups = dict(zip(("Alphabetic", "Ideographic", "Phonetic"), name.split("="), strict=False))
    groups = {group: text for group, text in groups.items() if text}
    for wanted in (name, *groups.values()):
        reply = names.get("/dicomweb/studies", params={"PatientName": wanted})
        ((shown,),) = (match["00100010"]["Value"] for match in reply.json())
        assert {group: text for group, text in shown.items() if text} == groups, wanted
        assert "warning" not in reply.headers
    (metadata,) = names.get(f"/dicomweb/studies/2.25.{100 + number}/metadata").json()
    assert {
        group: text for group, text in metadata["00100010"]["Value"][0].items() if text
    } == groups


@pytest.mark.parametrize("number", range(len(NAMES)))
def test_a_name_is_burned_in_as_it_is_from_utf_8(names, number):
    plain = instance(100 + number, NumberOfFrames=2, Rows=2, SpecificCharacterSet="ISO_IR 192")
    plain.PatientName = NAMES[number][2]
    (match,) = names.get(f"/dicomweb/studies/2.25.{100 + number}/instances").json()
    path = route(change(plain, SOPInstanceUID=value(match, UIDS[2])))
    picture = names.picture(f"{path}/frames/1/rendered", annotation="patient", zoom=64)
    assert picture.any()
    assert_array_equal(picture, decode(rendered(plain, annotation="patient", zoom=64).body))
