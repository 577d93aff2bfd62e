"""An archive too large to read through, on a server that has no wildcards."""

import pytest

from tests.support.dialects import Azure, value
from tests.support.mock_pacs import mock_pacs
from tests.support.server import serving

STUDIES = 5300


class Large(Azure):
    def entries(self, depth, held):
        return () if depth else self.studies

    studies = tuple(
        {
            "0020000D": {"vr": "UI", "Value": [f"2.25.{n + 1}"]},
            "00100020": {"vr": "LO", "Value": [f"ID{n:04}"]},
            "00100010": {"vr": "PN", "Value": [{"Alphabetic": f"Phantom^Number{n:04}"}]},
        }
        for n in range(STUDIES)
    )


@pytest.fixture(scope="module")
def front():
    with mock_pacs() as pacs, serving(pacs.url, workers=1) as server:
        pacs.meddle = Large([]).answer
        yield server


@pytest.mark.parametrize(
    ("query", "numbers"),
    [
        ("PatientID=*ID0007*", [7]),
        ("PatientID=*ID5200*", [5200]),
        ("PatientName=*number529*", range(5290, 5300)),
        ("PatientID=*D?123", [123, 1123, 2123, 3123, 4123]),  # 5123 lies past what is read
    ],
)
def test_a_search_that_cannot_see_everything_says_so(front, query, numbers):
    reply = front.get(f"/dicomweb/studies?{query}")
    assert [value(match, "00100020") for match in reply.json()] == [f"ID{n:04}" for n in numbers]
    assert "only its first 5000 entries were searched" in reply.headers["warning"]


def test_a_search_that_the_server_can_do_is_whole(front):
    reply = front.get("/dicomweb/studies?PatientID=ID5123")
    assert (len(reply.json()), reply.headers.get("warning")) == (1, None)


def test_further_results_are_counted_only_if_they_are_few(front):
    def warning(offset):
        return front.get(f"/dicomweb/studies?limit=25&offset={offset}").headers["warning"]

    assert warning(0) == '299 sinclair "There are additional results that can be requested"'
    assert "There are 75 additional results" in warning(STUDIES - 100)


def test_entries_whose_issuer_cannot_be_learned_are_left_out_and_named(front):
    reply = front.get("/dicomweb/studies?PatientID=ID0007&IssuerOfPatientID=NORTH")
    assert reply.json() == []
    assert "neither matches nor gives IssuerOfPatientID" in reply.headers["warning"]
