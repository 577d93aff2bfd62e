"""A search on the index gives what matching every study would, at a cost that follows its page."""

import hashlib
import random
import tracemalloc
from collections import Counter

import pytest

from benchmarks import large_folder
from sinclair_engine.dicom.index_entry import Entry
from sinclair_engine.jobs.origin import SourceFile
from sinclair_service.query import split_query
from sinclair_service.sources.conditions import conditions_of
from sinclair_service.sources.dicom_json import element, tag_of
from sinclair_service.sources.folder import candidates
from sinclair_service.sources.folder.index import Index
from sinclair_service.sources.folder.index_writer import IndexWriter
from sinclair_service.sources.folder.listings import Variant
from sinclair_service.sources.folder.search import search
from sinclair_service.sources.folder.study import Study
from sinclair_service.sources.interface import MORE, Address
from sinclair_service.sources.keywords import KEPT, LEVEL_OF, UID_KEYWORDS, keywords_down_to
from sinclair_service.sources.patients import CONFLICT
from sinclair_service.sources.search_query import parse_search
from tests.support.indexes import (
    any_search,
    entry,
    further,
    index_of,
    searched,
    untidy_instances,
)

SHARED = KEPT["studies"] + KEPT["series"]


def studies_of(instances):
    """By their UIDs, the newest first."""
    by_study = {}
    for values in sorted(instances, key=lambda values: values["StudyInstanceUID"]):
        by_study.setdefault(values["StudyInstanceUID"], []).append(values)

    def study(members):
        def order(pair):
            digest = hashlib.blake2b(ascii(list(pair[0])).encode(), digest_size=12).digest()
            return pair[0][SHARED.index("SeriesInstanceUID")], -pair[1], digest

        counted = Counter(tuple(map(values.get, SHARED)) for values in members)
        variants = [
            Variant({k: v for k, v in zip(SHARED, stated, strict=True) if v}, count)
            for stated, count in sorted(counted.items(), key=order)
        ]
        return Study(variants, lambda at: [v for v in members if v[UID_KEYWORDS[1]] == at.series])

    def moment(uid):
        return max((v.get("StudyDate", ""), v.get("StudyTime", "")) for v in by_study[uid])

    return {uid: study(by_study[uid]) for uid in sorted(by_study, key=moment, reverse=True)}


def by_brute_force(studies, level, within, query):
    """Every match, with whether its study is in conflict."""
    asked = parse_search(query)
    keys = [key for key in asked.keys if key.path[0] in keywords_down_to(level)]
    conditions = conditions_of(keys, asked.options)
    by_level = {at: [c for c in conditions if LEVEL_OF[c.keywords[0]] == at] for at in KEPT}
    return [
        (values, study.in_conflict)
        for uid, study in studies.items()
        if within.study in ("", uid)
        for matches in study.matches(level, {within.series} if within.series else None, by_level)
        for values in matches.read()
    ]


def after_many_changes(pick):
    """An index whose files were added, replaced, doubled and removed, and what it now serves."""
    index, files = Index(None), {}
    for turn in range(4):
        changes = [
            entry(place, values, f"/{place}/{pick.randrange(2)}", modified=turn)
            for place, values in untidy_instances(pick, 30)
            if place[0] % 4 == turn or place[0] % 7 == turn
        ]
        pick.shuffle(changes)
        for at in range(0, len(changes), 9):
            index.update(changes[at : at + 9])
        files |= {file.path: (turn, read.values) for file, read in changes}
        with index.connect() as database:
            rows = database.execute("SELECT id, path FROM files ORDER BY path").fetchall()
        gone = dict(pick.sample(rows, len(rows) // 8))
        index.update(list(gone))
        files = {path: file for path, file in files.items() if path.encode() not in gone.values()}
    newest_last = sorted(files.values(), key=lambda file: file[0])
    return index, {values["SOPInstanceUID"]: values for _, values in newest_last}.values()


@pytest.mark.parametrize("collected", [2, candidates.MAX_COLLECTED])
def test_a_search_gives_what_matching_every_study_does(monkeypatch, collected):
    monkeypatch.setattr(candidates, "MAX_COLLECTED", collected)
    pick, seen = random.Random(collected), Counter()
    index, instances = after_many_changes(pick)
    studies = studies_of(instances)
    for _ in range(400):
        level, within, query = any_search(pick)
        offset, limit = pick.choice([0, 0, 1, 5]), pick.choice([0, 1, 3, 999])
        whole = by_brute_force(studies, level, within, query)
        expected, left = whole[offset : offset + limit], len(whole[offset + limit :])
        query |= {"offset": f"{offset}", "limit": f"{limit}", "includefield": "all"}
        matches, warnings = searched(index, level, query, within)
        keywords = keywords_down_to(level)
        assert [[match.get(tag_of(k), element(k, "")) for k in keywords] for match in matches] == [
            [element(k, values.get(k, "")) for k in keywords] for values, _ in expected
        ], query
        assert (CONFLICT in warnings) == any(in_conflict for _, in_conflict in expected), query
        may_be_uncounted = left and collected == 2
        assert further(warnings) in (left, None if may_be_uncounted else left), query
        seen.update(found=bool(matches), counted=bool(further(warnings)))
    assert min(seen.values()) > 60


def test_no_key_however_odd_is_taken_for_damage_or_for_sql():
    pick, names = random.Random(0), ["PatientName", "PatientID", "Modality", "StudyInstanceUID"]
    pieces = [*"*?*^= ,\\\"'[]{}:%_\0\uffff\U0010ffff\ufdfa", "abc", "AND", "{0}", "--"]

    def odd(most):
        return "".join(pick.choices(pieces, k=pick.randrange(1, most)))

    stated = [{name: odd(5) for name in names[:3]} for _ in range(60)]
    changes = [entry((n, 0, 0), values) for n, values in enumerate(stated)]
    (index := Index(None)).update(changes)
    studies = studies_of(read.values for _, read in changes)
    spellings = ("PatientName"[:n].upper() + "PatientName"[n:].lower() for n in range(12))
    crowded = dict.fromkeys(spellings, "a " * 128) | {"Modality": "?," * 127}
    for query in [crowded, *({pick.choice(names): odd(4)} for _ in range(300))]:
        query["fuzzymatching"] = "true" if query is crowded else pick.choice(["true", "false"])
        whole = by_brute_force(studies, "series", Address(), query)
        matches, warnings = searched(index, "series", query | {"limit": "1"})
        assert len(matches) + further(warnings) == len(whole), query


def test_nothing_of_a_file_stays_once_it_is_gone():
    index, _ = after_many_changes(random.Random(0))
    with index.connect() as database:
        index.update([row for (row,) in database.execute("SELECT id FROM files").fetchall()])
        for table in ("studies", "series", "variants", "terms", "substrings", "problems"):
            assert database.execute(f"SELECT * FROM {table}").fetchall() == [], table
        assert database.execute("SELECT studies, series, instances FROM totals").fetchall() == [
            (0, 0, 0)
        ]


def test_many_instances_are_not_read_only_to_be_counted():
    places = [(1, series, number) for series in range(15) for number in range(100)]
    index = index_of(places, lambda: {"Rows": "8"})
    assert further(searched(index, "instances", {"limit": "1"})[1]) == 1499
    assert searched(index, "instances", {"limit": "1", "Rows": "8"})[1] == (MORE,)


def test_the_work_of_a_search_by_any_required_key_does_not_follow_the_archive(monkeypatch):
    """In the steps of SQLite's machine. A key that is neither rare nor common costs most."""
    monkeypatch.setattr(candidates, "MAX_COLLECTED", 20)  # as the archives are a twentieth, too
    work = []
    for studies in (100, 1000):
        index, steps = Index(None), Counter()
        index.update([
            (SourceFile(f"/{study}", "1_1"), Entry(1, large_folder.values_of(study, 1, 6)))
            for study in range(studies)
        ])  # fmt: skip
        searches = large_folder.searches(studies * large_folder.FILES_TO_A_STUDY)
        with index.connect() as database:
            for key, (top, queries) in searches.items():
                for level in list(KEPT)[list(KEPT).index(top) :]:
                    for number, query in enumerate(queries):
                        name = key, level, number
                        database.set_progress_handler(lambda n=name, s=steps: s.update([n]), 10)
                        search(database, level, Address(), split_query(f"{query}&limit=3".encode()))
        work.append(steps)
    small, large = work
    assert len(small) > 100
    assert [name for name, steps in large.items() if steps > 4 * small[name]] == []


def test_the_work_of_a_change_does_not_follow_the_archive():
    steps = Counter()
    for studies in (20, 200):
        index = index_of([(n, 0, 0) for n in range(studies)], lambda: {"InstanceNumber": "1"})
        changes = [entry((3, 0, 0), {"StudyDate": "20240101"}), entry((4, 0, 0), {}, "/twin"), 9]
        with index.connect() as database:
            database.set_progress_handler(lambda n=studies: steps.update([n]), 1)
            IndexWriter(database).write(changes)
    assert steps[200] < 1.1 * steps[20]


def test_a_long_page_is_held_in_little_memory():
    places = [(study, 0, number) for study in range(20) for number in range(100)]
    index = index_of(places, lambda: large_folder.values_of(0, 0, 0))
    tracemalloc.start()
    with index.connect() as database:
        page = search(database, "instances", Address(), {})
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 300 * len(places)  # a model takes 10,000 bytes
    assert len({match["00080018"]["Value"][0] for match in page.matches}) == len(places)
