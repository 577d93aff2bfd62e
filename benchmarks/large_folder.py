"""A folder of many tiny files, written as bytes from a real CT's header, and searches in it.

A study has two series of 25 slices, and a day has five studies. So a larger folder reaches further
back, and a search for one study or one day finds the same in each.
"""

import datetime
import hashlib
import json
from functools import cache

import pydicom

from tests.support.files import HEAD_CT, change, item, to_bytes

SLICES, FILES_TO_A_STUDY = 25, 50
_RARE = 77  # the number of the one study whose time, modality, class and numbers no other has
_FAMILY_NAMES = ("Smith", "Jones", "Müller", "Novak", "Garcia", "Tanaka", "Haddad", "Larsen")
_CT, _RARE_CLASS = "1.2.840.10008.5.1.4.1.1.2", "1.2.840.10008.5.1.4.1.1.7"
_REQUEST, _STEP = "RequestAttributesSequence", "PerformedProcedureStepStart"
_IN_THE_REQUEST = "ScheduledProcedureStepID", "RequestedProcedureID"


def _uid(*place):
    """As scattered as an anonymiser's, which costs an index most."""
    digest = hashlib.blake2b(repr(place).encode(), digest_size=15).digest()
    return f"2.25.1{int.from_bytes(digest):038}"


def _date(study):
    return f"{datetime.date(2026, 1, 1) - datetime.timedelta(study // 5):%Y%m%d}"


def _letters(number):
    return "".join("bcdfghklmn"[int(digit)] for digit in f"{number:06}")


def _of_series(study, series):
    rare = study == _RARE
    time = "033333" if rare else f"{8 + study % 10:02}{study * 7 % 60:02}00"
    return {
        "StudyInstanceUID": _uid(study),
        "StudyDate": _date(study),
        "StudyTime": time,
        "AccessionNumber": f"A{study:07}",
        "ReferringPhysicianName": "Rarely^Seen" if rare else f"Doctor^{_letters(study % 50)}",
        "PatientName": f"{_FAMILY_NAMES[study % 8]}^{_letters(study)}",
        "PatientID": f"P{study * 7919 % 10**7:07}",
        "StudyID": f"S{study:07}",
        "SeriesInstanceUID": _uid(study, series),
        "Modality": "XA" if rare else ("CT", "CT", "MR")[study % 3],
        "SeriesNumber": str(series + (900 if rare else 1)),
        f"{_STEP}Date": _date(study),
        f"{_STEP}Time": time,
        "ScheduledProcedureStepID": f"T{study:07}",
        "RequestedProcedureID": f"R{study:07}",
        "SOPClassUID": _RARE_CLASS if rare else _CT,
    }


def _of_instance(study, series, number):
    shown = number + (9000 if study == _RARE else 1)
    return {"SOPInstanceUID": _uid(study, series, number), "InstanceNumber": str(shown)}


def values_of(study, series, number):
    """As the index has them."""
    values = _of_series(study, series) | _of_instance(study, series, number)
    request = {keyword: values.pop(keyword) for keyword in _IN_THE_REQUEST}
    return values | {_REQUEST: json.dumps([request])}


@cache
def _template():
    """For the % operator. Each value has a fixed length, which spaces fill."""
    widths = {k: len(v) for k, v in (_of_series(0, 0) | _of_instance(0, 0, 0)).items()}
    widths |= {k: 16 for k in widths if k.endswith("Name")} | {"Modality": 2}
    widths |= {"SeriesNumber": 4, "InstanceNumber": 4}
    marks = {k: f"{n + 10}".rjust(width, "7") for n, (k, width) in enumerate(widths.items())}
    marks |= {"Modality": "QZ", "StudyTime": "171717", f"{_STEP}Time": "181818"}
    inner = {k: marks[k] for k in _IN_THE_REQUEST}
    dataset = change(pydicom.dcmread(HEAD_CT), Rows=8, Columns=8, PixelData=bytes(128))
    change(dataset, SpecificCharacterSet="ISO_IR 100", RequestAttributesSequence=[item(**inner)])
    with pydicom.config.disable_value_validation():
        change(dataset, **{k: mark for k, mark in marks.items() if k not in inner})
        data = to_bytes(dataset).replace(b"%", b"%%")
    for keyword, mark in sorted(marks.items(), key=lambda pair: -len(pair[1])):
        data = data.replace(mark.encode(), f"%({keyword})-{len(mark)}s".encode())
    return data


def write(folder, files):
    """Unless an earlier run has left it there whole."""
    if (done := folder.with_suffix(".done")).exists():
        return
    for study in range(files // FILES_TO_A_STUDY):
        for series in range(FILES_TO_A_STUDY // SLICES):
            place = folder / _uid(study) / _uid(study, series)
            write_series(place, study, series, SLICES)
    done.touch()


def write_series(place, study, series, slices):
    place.mkdir(parents=True, exist_ok=True)
    shared = _of_series(study, series)
    for number in range(slices):
        values = shared | _of_instance(study, series, number)
        encoded = {k.encode(): value.encode("latin-1") for k, value in values.items()}
        (place / f"{values['SOPInstanceUID']}.dcm").write_bytes(_template() % encoded)


def route_of(study, series, number):
    uids = _uid(study), _uid(study, series), _uid(study, series, number)
    return "/dicomweb/studies/{}/series/{}/instances/{}".format(*uids)


def searches(files):
    """For each key, its level and queries: for one study, and for many. None is for no key."""
    studies = files // FILES_TO_A_STUDY
    rare = _of_series(_RARE, 0) | _of_instance(_RARE, 0, 0)
    older_half = f"-{_date(studies // 2)}"
    some = range(0, 30)
    name = rare["PatientName"].split("^")
    others = {
        "studies": {
            "StudyDate": ["20000101-", older_half],
            "StudyTime": ["0800-1200"],
            "AccessionNumber": ["A*", "A000007*", "*0000077*"],
            "ModalitiesInStudy": ["XA", "CT", "MR,XA"],
            "ReferringPhysicianName": ["Doctor*"],
            "PatientName": [
                *("SMITH*", "muller*", "*SMITH*", f"*{name[1]}*", "*NOBODY*"),
                *("smi&fuzzymatching=true", f"{name[1]}+{name[0][:3]}&fuzzymatching=true"),
            ],
            "PatientID": ["P*", f"*{rare['PatientID'][1:]}*"],
            "StudyInstanceUID": [",".join(map(_uid, some))],
            "StudyID": ["S*"],
        },
        "series": {
            "Modality": ["MR"],
            "SeriesInstanceUID": [",".join(_uid(study, 1) for study in some)],
            "SeriesNumber": ["2"],
            f"{_STEP}Date": [older_half],
            f"{_STEP}Time": ["0800-1200"],
            f"{_REQUEST}.ScheduledProcedureStepID": ["T*"],
            f"{_REQUEST}.RequestedProcedureID": ["R*"],
        },
        "instances": {
            "SOPClassUID": [_CT],
            "SOPInstanceUID": [",".join(_uid(study, 1, 3) for study in some)],
            "InstanceNumber": ["7"],
        },
    }
    found = {None: ("studies", ["offset=0"])}
    for level, keys in others.items():
        for key, values in keys.items():
            one = [rare[keyword]] if (keyword := key.rpartition(".")[2]) in rare else []
            found[key] = level, [f"{key}={value}" for value in one + values]
    return found
