"""A folder's index that is filled without files, and untidy studies to fill it with."""

import json
import re

from sinclair_engine.dicom.index_entry import Entry
from sinclair_engine.jobs.origin import SourceFile
from sinclair_service.sources.folder.index import Index
from sinclair_service.sources.folder.search import search
from sinclair_service.sources.interface import MORE, Address
from sinclair_service.sources.keywords import KEPT, UID_KEYWORDS

WHOLE = Address()


def entry(place, values, path=None, modified=1):
    """The change that records an instance. `place` is its study, its series and its number."""
    uids = [".".join(map(str, place[:depth])) for depth in (1, 2, 3)]
    file = SourceFile(path or f"/{uids[2]}", f"1_{modified}_1")
    return file, Entry(1, values | dict(zip(UID_KEYWORDS, uids, strict=True)))


def index_of(places, values, file=None):
    index = Index(file)
    index.update([entry(place, values()) for place in places])
    return index


def searched(index, level, query, within=WHOLE):
    """The matches, and the warnings."""
    with index.connect() as database:
        matches, warnings = search(database, level, within, query)
    return list(matches), warnings


def further(warnings):
    """The number of further results that they state, or None if they only say that there are."""
    stated = re.findall(r"are (\d+) add", " ".join(warnings))
    return int(stated[0]) if stated else None if MORE in warnings else 0


def _requests(*pairs):
    keywords = "ScheduledProcedureStepID", "RequestedProcedureID"
    return json.dumps([dict(zip(keywords, pair, strict=True)) for pair in pairs])


_NAMES = [
    "Smith^Ann",
    "SMITH^JO^^",
    "Müller^Jörg",
    "Groß^Åse",
    "Wang^Lan=王^兰",
    "=王^兰",
    "A^B\\C^D",
]
_DATES = ["20240301", "20240302", "2024.03.02", "20231231", "2024", "unknown", "20240303"]
_TIMES = ["0500", "120000", "22:30", "230000.5", "noon"]
_TEXTS = ["A1", "a12", "B[1]", "xa12y", 'q"uo"te', "ΟΔΟΣ", "a\\b", "a\0b", "100%"]
STATED = {
    **dict.fromkeys(["PatientName", "ReferringPhysicianName"], _NAMES),
    **dict.fromkeys(["StudyDate", "PerformedProcedureStepStartDate"], _DATES),
    **dict.fromkeys(["StudyTime", "PerformedProcedureStepStartTime"], _TIMES),
    **dict.fromkeys(["PatientID", "AccessionNumber", "StudyID", "SeriesDescription"], _TEXTS),
    **dict.fromkeys(["SeriesNumber", "InstanceNumber"], ("0", "1", "2", "-1", "1\\2")),
    "TimezoneOffsetFromUTC": ["+0000", "-0500"],
    "Modality": ["CT", "MR", "ct", "PT\\CT"],
    "RequestAttributesSequence": [_requests(("A1", "a12")), _requests(("A1", "X"), ("Y", "a12"))],
    "SOPClassUID": ["1.2", "1.3", "1.2\\1.3"],
    "Rows": ["8", "16"],
}
_FOR_NAMES = [
    *("smith^ann", "SMITH*", "*mit*", "*h^", "Muller*", "m?ller^j*", "gro?^*", "*oss*", "王*"),
    *("Wang^Lan=王^兰", "=王^兰", "w*=*兰", "jo smi", "a d", "a b", "^", '""', "s*\\*ann", "*z*"),
]
_FOR_DATES = ["20240302", "20240301-20240302", "-20240301", "20240302-", "-"]
_FOR_TIMES = ["05", "0500-1200", "2200-0600", "-0500", "2230-"]
_FOR_TEXTS = [*_TEXTS, "a1*", "*a12*", "?1", "b[*", '*"uo"*', "οδοσ", "b", "a?b", "*\\a1", '""']
_FOR_CODES = ["CT", "mr,PT", "CT\\MR", "C*", "?T,M*", "CT,", "US"]
ASKED = {
    **dict.fromkeys(["PatientName", "ReferringPhysicianName"], _FOR_NAMES),
    **dict.fromkeys(["StudyDate", "PerformedProcedureStepStartDate"], _FOR_DATES),
    **dict.fromkeys(["StudyTime", "PerformedProcedureStepStartTime"], _FOR_TIMES),
    **dict.fromkeys(["PatientID", "00100020", "AccessionNumber", "StudyID"], _FOR_TEXTS),
    **dict.fromkeys(["SeriesDescription", "00400275.00400009", "00400275.00401001"], _FOR_TEXTS),
    **dict.fromkeys(["SeriesNumber", "InstanceNumber"], ("0", "+1", "02", "-1", "1\\2", "9")),
    **dict.fromkeys(["Modality", "ModalitiesInStudy"], _FOR_CODES),
    "StudyInstanceUID": ["3", "1,2,5,7,99", "4\\11", ","],
    "SeriesInstanceUID": ["3.1", "1.0,2.1,5.2"],
    "SOPInstanceUID": ["3.1.0", "1.0.0,1.0.1,2.1.1,5.2.0"],
    "SOPClassUID": ["1.2", "1.2,1.3"],
    "NumberOfStudyRelatedSeries": ["2"],
    "Rows": ["8"],
}
_OPTIONS = {
    **dict.fromkeys(["fuzzymatching", "emptyvaluematching", "multiplevaluematching"], "true"),
    "TimezoneOffsetFromUTC": "+0900",
}


def untidy_instances(pick, studies):
    """Each with its place. Most agree with their study and their series; some leave or change."""

    def drawn(level):
        stated = (keyword for keyword in KEPT[level] if keyword in STATED)
        return {k: pick.choice(STATED[k]) for k in stated if pick.random() < 0.85}

    for study in range(studies):
        of_study, slips = drawn("studies"), pick.choice([0, 0, 0.03, 0.2])
        for series in range(pick.randint(1, 3)):
            shared = of_study | drawn("series")
            for number in range(pick.randint(1, 3)):
                changed = {k: pick.choice(STATED[k]) for k in shared if pick.random() < slips}
                kept = {k: value for k, value in shared.items() if pick.random() >= slips}
                yield (study, series, number), kept | changed | drawn("instances")


def any_search(pick):
    """Its level, the study or series that it keeps to, and its keys."""
    level = pick.choice(list(KEPT))
    names = pick.sample(list(ASKED), pick.choice([0, 1, 1, 1, 1, 2, 2, 3]))
    names += [name.replace("Date", "Time") for name in names if pick.random() < 0.5]
    query = {name: pick.choice(ASKED[name]) for name in names}
    query |= {name: value for name, value in _OPTIONS.items() if pick.random() < 0.2}
    within = ("3", "3.0")[: pick.choice([0] * 8 + list(range(list(KEPT).index(level) + 1)))]
    return level, Address(*within), query
