"""The pages of a folder's search, and the number of further results."""

import random
import re

from sinclair_engine.dicom.index_entry import Entry
from sinclair_engine.jobs.origin import SourceFile
from sinclair_service.sources.folder.index import Index
from sinclair_service.sources.folder.search import search
from sinclair_service.sources.interface import MORE, Address
from sinclair_service.sources.keywords import UID_KEYWORDS

CHOICES = {
    "PatientID": ["A", "A", "A", "B"],
    "AccessionNumber": ["1", "2"],
    "Modality": ["CT", "MR"],
    "Rows": ["8", "16"],
}


def index_of(places, values):
    index = Index(None)
    for_uids = (([f"{a}", f"{a}.{b}", f"{a}.{b}.{c}"], values()) for a, b, c in places)
    index.update(
        (SourceFile(uids[2], "1_1"), Entry(1, more | dict(zip(UID_KEYWORDS, uids, strict=True))))
        for uids, more in for_uids
    )
    return index


def test_a_page_and_its_count_agree_with_the_whole_list_however_instances_disagree():
    pick, counted = random.Random(0), 0

    def values():
        return {k: pick.choice(choices) for k, choices in CHOICES.items() if pick.random() < 0.7}

    places = {(pick.randrange(12), pick.randrange(3), pick.randrange(4)) for _ in range(70)}
    index = index_of(sorted(places), values)
    for _ in range(300):
        level = pick.choice(["studies", "series", "instances"])
        keys = dict(pick.sample([*values().items(), ("ModalitiesInStudy", "MR")] * 2, 2))
        whole = search(index, level, Address(), keys).matches
        offset, limit = pick.randrange(6), pick.randrange(6)
        page = search(index, level, Address(), keys | {"offset": f"{offset}", "limit": f"{limit}"})
        left = len(whole[offset + limit :])
        assert page.matches == whole[offset : offset + limit]
        assert re.findall(r"are (\d+) add", " ".join(page.warnings)) == (
            [f"{left}"] if left else []
        )
        counted += bool(left)
    assert counted > 100


def test_many_instances_are_not_read_only_to_be_counted():
    places = [(1, series, number) for series in range(15) for number in range(100)]
    index = index_of(places, lambda: {"Rows": "8"})
    assert "are 1499 add" in search(index, "instances", Address(), {"limit": "1"}).warnings[0]
    assert search(index, "instances", Address(), {"limit": "1", "Rows": "8"}).warnings == (MORE,)
