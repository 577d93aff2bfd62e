"""The index's file: its formats, its locks, its revisions, and what is and is not damage."""

import resource
import sqlite3
from contextlib import closing, contextmanager
from contextvars import copy_context

import pytest

from sinclair_engine.errors import BusyError
from sinclair_engine.runtime.cancellation import IS_CANCELLED
from sinclair_service.sources.folder import listings, shares, walk
from sinclair_service.sources.folder.database import IndexFaultError, IndexLockedError
from sinclair_service.sources.folder.index import Index
from sinclair_service.sources.interface import Address
from tests.support.indexes import entry, index_of, searched

PLACES = [(study, series, n) for study in (1, 2) for series in (1, 2) for n in range(3)]
ONE = Address("1", "1.1", "1.1.0")

_FILES = """CREATE TABLE files (
    path BLOB PRIMARY KEY, version TEXT NOT NULL, problem TEXT, study TEXT, series TEXT,
    instance TEXT, modified INTEGER, frames INTEGER, attributes TEXT {});
    CREATE INDEX by_address ON files (study, series, instance, problem);
    CREATE INDEX by_problem ON files (problem) WHERE problem IS NOT NULL;
    INSERT INTO files (path, version, study, series, instance, frames, attributes)
        VALUES (CAST('/old' AS BLOB), '1_1_1', '1', '1.1', '1.1.0', 1, '{{}}');"""
_LATER = f"""{_FILES.format(", variant BLOB, wholeness INTEGER")}
    CREATE INDEX by_variant ON files (study, series, variant, problem);
    CREATE TABLE mounts (path BLOB PRIMARY KEY, identity TEXT NOT NULL);"""
OLDER = {2: _FILES.format(""), 4: _LATER, 5: _LATER}


@pytest.fixture
def index(tmp_path):
    index = index_of(PLACES, dict, tmp_path / "index")
    with closing(index.database):
        yield index


def another_connection(index):
    return closing(sqlite3.connect(index.database.file, isolation_level=None))


@contextmanager
def no_descriptors():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.parametrize("version", OLDER)
def test_an_index_in_an_older_format_is_built_anew(tmp_path, version):
    with closing(sqlite3.connect(tmp_path / "index")) as database:
        database.executescript(f"{OLDER[version]} PRAGMA user_version = {version};")
    index = Index(tmp_path / "index")
    assert (index.lookups.find(ONE), index.has_been_whole()) == (None, False)
    index.update([entry((1, 1, 0), {})])
    assert len(searched(index, "instances", {"SOPInstanceUID": ONE.instance})[0]) == 1
    assert index.database.persistent.execute("PRAGMA user_version").fetchall() == [(6,)]


def test_a_change_is_noticed_by_its_series_and_its_study_alone(index, monkeypatch):
    monkeypatch.setattr(
        "sinclair_service.sources.folder.revisions.hash",
        lambda key: int("".join(key).replace(".", "")),
        raising=False,
    )  # so that none of them share a slot
    within = [Address("1"), Address("1", "1.1"), Address("1", "1.2"), Address("2")]
    before, untouched = list(map(index.revisions.of, within)), Address("2", "2.1", "2.1.0")
    known = index.lookups.find(untouched)
    assert index.lookups.find(ONE).file.path == "/1.1.0"
    index.update([entry((1, 1, 0), {}, "/newer", modified=2)])
    changed = [index.revisions.of(at) != was for at, was in zip(within, before, strict=True)]
    assert changed == [True, True, False, False]
    assert index.lookups.find(ONE).file.path == "/newer"
    assert index.lookups.find(untouched) is known


def test_a_change_by_a_replica_that_shares_the_file_is_noticed(index):
    assert index.lookups.find(ONE).file.path == "/1.1.0"
    Index(index.database.file).update([entry((1, 1, 0), {}, "/newer", modified=2)])
    index.counts()  # each scan ends with it
    assert index.lookups.find(ONE).file.path == "/newer"


def test_a_look_up_does_not_wait_for_a_commit_and_trusts_only_a_sound_row(index):
    with another_connection(index) as writer:
        writer.execute("UPDATE files SET path = CAST('/torn' AS BLOB) WHERE instance = '1.1.1'")
        writer.execute("BEGIN EXCLUSIVE")
        assert index.lookups.find(ONE).file.path == "/1.1.0"
        for instance in ("1.1.1", "1.1.9"):
            with pytest.raises(IndexLockedError):
                index.lookups.find(ONE._replace(instance=instance))
    with pytest.raises(IndexFaultError):
        index.lookups.find(ONE._replace(instance="1.1.1"))


def test_a_series_that_has_lost_a_row_is_not_listed_as_whole(index):
    with another_connection(index) as database:
        database.executescript(
            "DROP TRIGGER file_removed; DELETE FROM files WHERE instance = '1.1.1'"
        )
    with pytest.raises(IndexFaultError), index.connect() as database:
        listings.instances(database, Address("1", "1.1"))


def test_running_out_of_descriptors_is_no_fault_of_the_index_or_the_folder(index, tmp_path):
    def write():
        with no_descriptors():  # so it is the journal that cannot be opened
            database.execute("DELETE FROM files")

    def is_only_busy(call):
        with pytest.raises(BusyError, match="out of file descriptors") as caught:
            call()
        return not isinstance(caught.value, IndexFaultError)

    with no_descriptors():
        assert is_only_busy(index.counts)
        assert is_only_busy(lambda: Index(index.database.file))
        assert is_only_busy(lambda: list(walk.Walk(print, None).files(str(tmp_path))))
        assert is_only_busy(lambda: walk.has_vanished(str(tmp_path), "0:0"))
        assert is_only_busy(lambda: shares.Shares.record_scan(None, {0}, True))
        assert index.lookups.find(ONE)
    with another_connection(index) as database:
        assert is_only_busy(index.database.guarded()(write))
    assert index.counts().instances == len(PLACES)


@pytest.mark.parametrize("cause", ["memory", "interrupted"])
def test_a_statement_that_is_stopped_is_no_damage(index, cause):
    def read():
        IS_CANCELLED.set(lambda: True)
        with index.connect() as database:
            if cause == "memory":
                raise MemoryError  # as Python does for SQLITE_NOMEM
            database.execute(
                "WITH n AS (SELECT 1 UNION ALL SELECT * FROM n) SELECT count(*) FROM n"
            )

    with pytest.raises(BusyError, match=cause) as caught:
        copy_context().run(read)
    assert not isinstance(caught.value, IndexFaultError)
