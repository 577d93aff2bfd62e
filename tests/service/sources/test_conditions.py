"""The rules of matching, on plain values."""

import io
import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from sinclair_engine.dicom.index_entry import read_entry
from sinclair_engine.errors import InvalidRequestError
from sinclair_service.query import split_query
from sinclair_service.sources.conditions import conditions_of
from sinclair_service.sources.keywords import INDEXED
from sinclair_service.sources.patients import in_conflict
from sinclair_service.sources.search_query import parse_search
from tests.support.files import image, item, to_bytes

PAIRS = ["Study{}", "Series{}", "PerformedProcedureStepStart{}", "{}OfLastCalibration"]


def matches(query, **values):
    asked = parse_search(split_query(query.encode()))
    return all(condition.test(values) for condition in conditions_of(asked.keys, asked.options))


def test_a_span_holds_the_moments_between_its_ends_in_any_zone():
    pick, outcomes = random.Random(0), set()
    for _ in range(2000):
        start = datetime(2024, 2, 27)
        low, high, moment = (start + timedelta(minutes=pick.randrange(9000)) for _ in range(3))
        low, high = pick.choice([(low, high), (low, None), (None, high)])
        date, time = map(pick.choice(PAIRS).format, ("Date", "Time"))
        query = "&".join(
            f"{keyword}={'-'.join(end.strftime(form) if end else '' for end in (low, high))}"
            for keyword, form in pick.sample([(date, "%Y%m%d"), (time, "%H%M")], 2)
        )
        hours = pick.randrange(-11, 12)
        zones = pick.random() < 0.5
        stored = moment + timedelta(hours=hours - 1) if zones else moment
        values = {date: f"{stored:%Y%m%d}", time: f"{stored:%H%M%S}"}
        query += "&TimezoneOffsetFromUTC=+0100" if zones else ""
        expected = (low or moment) <= moment <= (high or moment)
        assert matches(query, **values, TimezoneOffsetFromUTC=f"{hours:+03}00") == expected, query
        outcomes.add(expected)
    assert outcomes == {False, True}


@pytest.mark.parametrize(
    ("query", "values", "expected"),
    [
        ("StudyDate=20240301-20240303&StudyTime=22-06", {"StudyDate": "20240302"}, True),
        ("StudyDate=20240301-20240303&StudyTime=22-06", {"StudyDate": "20240301"}, False),
        ("StudyDate=20240301 - 20240303", {"StudyDate": "2024.03.02"}, True),
        ("StudyDate=20240301-", {"StudyDate": "unknown"}, False),
        ("StudyDate=20240302-&StudyTime=22-", {"StudyDate": "2024", "StudyTime": "2230"}, False),
        ("StudyTime=223000", {"StudyTime": "22:30"}, True),
        ("StudyTime=101500.5-", {"StudyTime": "101500"}, False),
        ("PatientName=Lee^Ann", {"PatientName": "LEE^ANN^^^"}, True),
        ("PatientName==李^安", {"PatientName": "Lee^Ann=李^安=り^あん"}, True),
        ("PatientName=Lee^Ann=李^安", {"PatientName": "Lee^Ann=李^安=り^あん"}, True),
        ("PatientName=ヤマダ*", {"PatientName": "ﾔﾏﾀﾞ^ﾀﾛｳ"}, True),
        ("PatientName=M?ller", {"PatientName": "Mu\u0308ller"}, True),
        ("PatientName=시&fuzzymatching=true", {"PatientName": "신^가람"}, False),
        ("ModalitiesInStudy=CT\\PT", {"ModalitiesInStudy": "CT"}, True),
        ("ModalitiesInStudy=CT\\PT&multiplevaluematching=true", {"ModalitiesInStudy": "CT"}, False),
        ("ImageType=B\\A&multiplevaluematching=true", {"ImageType": "A \\B\\C"}, True),
        ('StudyDate=""&emptyvaluematching=true', {}, True),
        ('StudyID=""&emptyvaluematching=true', {"StudyID": "7"}, False),
        ('StudyID=""', {}, False),
        ("PatientID=A*&00100020=*B", {"PatientID": "AC"}, False),
        ("SpecificCharacterSet=ISO_IR 192", {}, True),
    ],
)
def test_matching(query, values, expected):
    assert matches(query, **values) == expected


SPELLINGS = [
    ["Müller^Jörg", "Muller^Jorg", "MÜLLER^JÖRG", "Mu\u0308ller^Jo\u0308rg"],
    ["Mueller^Joerg"],
    ["Køge^Łukasz", "KOGE^LUKASZ", "kØge^łukasz"],
    ["Groß^Þóra", "GROSS^THORA", "GROẞ^Thora"],
    ["Æbeltoft^Đặng", "Aebeltoft^Dang"],
    ["Iş\u0131k^İpek", "ISIK^ipek"],
    ["O\u2019Neil", "o'neil"],
    ["Νίκος", "ΝΙΚΟΣ"],
    ["Ёлкин", "елкин"],
    ["ヤマダ", "ﾔﾏﾀﾞ"],
    ["ヤマタ"],
]


def test_a_name_is_found_by_its_spellings_in_any_case_and_with_any_accents_and_by_no_other():
    names = [(name, same) for same in SPELLINGS for name in same]
    for wanted, same in names:
        assert [n for n, _ in names if matches(f"PatientName={wanted}", PatientName=n)] == same
        fuzzy = f"ReferringPhysicianName={wanted}&fuzzymatching=true"
        assert all(matches(fuzzy, ReferringPhysicianName=name) for name in same)
    assert matches("PatientName=gro?^k?the", PatientName="Groß^Kæthe")
    assert not matches("PatientID=A1", PatientID="Ä1")


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("TimezoneOffsetFromUTC=CET", "HHMM"),
        ("limit=1&LIMIT=2", "twice"),
        ("studytime=noon", "StudyTime"),
        ("emptyvaluematching=1", "true or false"),
    ],
)
def test_a_malformed_search_is_refused(query, words):
    with pytest.raises(InvalidRequestError, match=words):
        matches(query)


def entry(**attributes):
    data = to_bytes(image(np.zeros((2, 2), "u1"), **attributes))
    return read_entry(io.BytesIO(data), INDEXED).values


def universal(number):
    return {"IssuerOfPatientIDQualifiersSequence": [item(UniversalEntityID=number)]}


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ({"IssuerOfPatientID": "North"}, {"IssuerOfPatientID": "South"}, True),
        ({"IssuerOfPatientID": "North"}, {"IssuerOfPatientID": "NORTH"}, False),
        ({"IssuerOfPatientID": "North"}, {}, False),
        (universal("2.25.1"), universal("2.25.2"), True),
        (universal("2.25.1"), {"IssuerOfPatientID": "North"}, False),
        ({"PatientName": "Lee^Ann=李^安"}, {"PatientName": "=李^安"}, False),
        ({"PatientName": "Lee^Ann"}, {"PatientName": "=王^兰"}, True),
    ],
)
def test_two_instances_are_of_one_patient_unless_they_contradict(one, other, expected):
    study = [entry(SpecificCharacterSet="ISO_IR 192", **stated) for stated in (one, other)]
    assert in_conflict(study) == expected


def test_a_damaged_sequence_does_not_keep_a_file_out_of_the_index():
    dataset = image(np.zeros((2, 2), "u1"), (0x00400275, "OB", b"junk!!"), BurnedInAnnotation="YES")
    data = to_bytes(dataset).replace(b"\x40\x00\x75\x02OB", b"\x40\x00\x75\x02SQ")
    values = read_entry(io.BytesIO(data), INDEXED).values
    assert (values["BurnedInAnnotation"], values.get("RequestAttributesSequence")) == ("YES", None)
