"""The folder, or its index, changes at the worst moment. No instance may go missing for it."""

import asyncio
import copy
import math
import threading
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from sinclair_engine.errors import BusyError, RenderTimeoutError
from sinclair_service.engine import new_pool
from sinclair_service.settings import load_settings
from sinclair_service.sources.folder import comparison, database, scanner, shares, store, updater
from sinclair_service.sources.folder.database import IndexFaultError, IndexLockedError
from sinclair_service.sources.folder.index import Index
from sinclair_service.sources.folder.source import FolderSource
from sinclair_service.sources.folder.watcher import Watcher
from sinclair_service.sources.interface import Address
from tests.support.files import change, image, save

SLICES = [image(np.full((4, 4), n, "u1"), SOPInstanceUID=f"2.25.9.{n}") for n in range(3)]
SERIES, FIRST = Address("2.25.1", "2.25.1.1"), Address("2.25.1", "2.25.1.1", "2.25.9.0")


@pytest.fixture(scope="module")
def engine():
    with asyncio.Runner() as runner:
        pool = runner.run(new_pool(load_settings(workers=1)).__aenter__())
        yield runner, pool
        runner.run(pool.__aexit__())


@pytest.fixture
def folder(tmp_path):
    for number, dataset in enumerate(SLICES):
        save(dataset, tmp_path / "folder" / str(number))
    return tmp_path / "folder"


@pytest.fixture
def run(engine, folder, monkeypatch):
    """Runs a check on a source that has no watcher to make good what a scan has missed."""
    runner, pool = engine
    monkeypatch.setattr(Watcher, "run", lambda _: asyncio.sleep(0))

    async def checked(check):
        source = FolderSource(folder, pool, 60)
        async with asyncio.timeout(300), asyncio.TaskGroup() as tasks:
            upkeep = tasks.create_task(source.run())
            await check(source)
            upkeep.cancel()

    return lambda check: runner.run(checked(check))


@pytest.fixture
def after(monkeypatch):
    """Has something happen once, just after the next call of a function."""

    def arrange(owner, name, happening):
        original = getattr(owner, name)

        def once(*arguments, **options):
            monkeypatch.setattr(owner, name, original)
            result = original(*arguments, **options)
            happening()
            return result

        monkeypatch.setattr(owner, name, once)

    return arrange


async def until(condition):
    while not condition():  # noqa: ASYNC110
        await asyncio.sleep(0.01)


async def lists_all(source):
    await until(lambda: source.ready)
    assert len(await source.catalogue.instances(SERIES)) == len(SLICES)


def unmount(folder):
    folder.rename(folder.with_name("away"))
    folder.mkdir()


def mount(folder):
    folder.with_name("away").replace(folder)


@pytest.mark.parametrize("change", ["replaced", "moved"])
def test_a_file_changes_between_the_first_walk_and_its_reading(run, after, folder, change):
    def happening():
        if change == "replaced":
            save(SLICES[0], folder / "new").replace(folder / "0")
        else:
            (folder / "0").rename(folder / "moved")

    after(scanner.Scanner, "_compare", happening)
    run(lists_all)


def test_a_file_that_never_stops_changing_does_not_hold_up_the_rest(run, folder, monkeypatch):
    compare = scanner.Scanner._compare

    def compare_then_grow(*arguments):
        (folder / "growing").touch()
        result = compare(*arguments)
        with (folder / "growing").open("ab") as file:
            file.write(b"more")
        return result

    monkeypatch.setattr(scanner.Scanner, "_compare", compare_then_grow)
    run(lists_all)


def test_the_share_goes_between_the_first_walk_and_its_reading(run, after, folder):
    async def check(source):
        await until(lambda: source.ready or not source.status()["reachable"])
        with pytest.raises(BusyError, match="cannot be reached"):
            await source.catalogue.instances(SERIES)
        mount(folder)
        await lists_all(source)

    after(scanner.Scanner, "_compare", lambda: unmount(folder))
    run(check)


@pytest.mark.parametrize("goes", ["before", "after"])
def test_a_restart_on_a_rebuilt_index_knows_that_the_share_has_gone(run, folder, goes):
    async def rebuild(source):
        await lists_all(source)
        if goes == "before":
            unmount(folder)
        keeper = source._keeper
        keeper.heal(IndexFaultError(keeper.index.database, "damaged"))
        await keeper.scanner.refresh(str(folder))
        if goes == "after":
            unmount(folder)

    async def restart(source):
        await until(lambda: source.ready or not source.status()["reachable"])
        with pytest.raises(BusyError, match="cannot be reached"):
            await source.store.locate(FIRST)

    run(rebuild)
    run(restart)


def test_the_share_goes_as_a_walk_ends(run, after, folder):
    async def check(source):
        await lists_all(source)
        scanning = source._keeper.scanner

        def at_the_last_look():
            after(scanning, "_vanished", lambda: unmount(folder))

        after(scanner.Walk, "files", at_the_last_look)
        for _ in range(2):
            await scanning.refresh(str(folder))
        await lists_all(source)

    run(check)


def test_a_scan_that_saw_the_share_ends_during_one_that_did_not(run, folder, monkeypatch):
    async def check(source):
        await lists_all(source)
        unmount(folder)
        overwritten = property(lambda _: set(), lambda *_: None)
        monkeypatch.setattr(scanner.Scanner, "unreachable", overwritten, raising=False)
        await source._keeper.scanner.refresh(str(folder))
        await lists_all(source)

    run(check)


def test_the_index_becomes_whole_during_a_look_up(run, monkeypatch):
    async def check(source):
        await lists_all(source)
        keeper = source._keeper

        def locked(_):
            raise IndexLockedError

        def too_early(_):
            keeper.whole = True

        keeper.whole = False
        monkeypatch.setattr(keeper.index.lookups, "find", locked)
        monkeypatch.setattr(keeper.index.lookups, "find_when_written", too_early)
        with pytest.raises(BusyError):
            await source.store.locate(FIRST)

    run(check)


@pytest.mark.parametrize("local", [True, False])
def test_only_a_local_file_is_looked_at_on_the_event_loop(run, folder, monkeypatch, local):
    async def check(source):
        await lists_all(source)
        threads, version_now = [], shares.version_now
        for module in (shares, store):
            monkeypatch.setattr(
                module,
                "version_now",
                lambda path: threads.append(threading.current_thread()) or version_now(path),
            )
        await source.store.locate(FIRST)
        assert {thread is threading.current_thread() for thread in threads} == {local}

    monkeypatch.setattr(shares, "_local_devices", lambda: {folder.stat().st_dev if local else 0})
    run(check)


def test_a_header_that_a_share_was_slow_to_give_is_read_again(run, engine, folder, monkeypatch):
    async def too_slow(*_):
        raise RenderTimeoutError("too slow")

    async def check(source):
        await until(lambda: source.ready)
        del engine[1].run
        assert source.status()["instances"] == 0
        await source._keeper.scanner.refresh(str(folder))
        await lists_all(source)

    monkeypatch.setattr(shares, "_local_devices", set)
    engine[1].run = too_slow
    run(check)


def test_the_kernel_tells_which_devices_are_local():
    assert Path("/dev/shm").stat().st_dev in shares._local_devices()
    assert Path("/proc").stat().st_dev not in shares._local_devices()


def another_replica_mends(file):
    file.unlink()
    Index(file).database.close()


@contextmanager
def found_replaced():
    with pytest.raises(IndexFaultError) as caught:
        yield
    assert caught.value.kind == "replaced"


def test_the_index_is_replaced_while_it_is_opened(after, tmp_path):
    after(database.Database, "_open", lambda: another_replica_mends(tmp_path / "index"))
    index = Index(tmp_path / "index")
    with found_replaced():
        index.database.check()


def test_the_index_is_replaced_while_a_connection_is_made(after, tmp_path):
    index = Index(tmp_path / "index")
    after(index.database, "check", lambda: another_replica_mends(tmp_path / "index"))
    with found_replaced():
        index.counts()


def test_a_replaced_index_answers_no_look_up(tmp_path):
    index = Index(tmp_path / "index")
    another_replica_mends(tmp_path / "index")
    with found_replaced():
        index.lookups.find(FIRST)


def test_a_write_to_a_replaced_index_is_not_taken_for_a_full_disk(tmp_path):
    def write():
        with Index(tmp_path / "index").connect() as connection:
            connection.execute("SELECT * FROM mounts").fetchall()
            another_replica_mends(tmp_path / "index")
            connection.execute("INSERT INTO mounts VALUES ('/', '1:2')")

    with found_replaced():
        write()


@pytest.fixture
def held_scan(monkeypatch):
    """Holds each scan of the whole folder after its first step, until `go` is set."""
    steps, held = scanner.Scanner._steps, SimpleNamespace(go=threading.Event(), waits=False)

    def steps_with_a_wait(self, tops):
        for number, step in enumerate(steps(self, tops)):
            if number == 1 and tops == [self._root]:
                held.waits = True
                held.go.wait()
            yield step

    monkeypatch.setattr(scanner.Scanner, "_steps", steps_with_a_wait)
    monkeypatch.setattr(comparison, "_FILES_AT_ONCE", 2)
    yield held
    held.go.set()


def test_the_first_scan_shows_its_progress(run, held_scan, monkeypatch, caplog):
    async def check(source):
        await until(lambda: "indexing: 2 of about 3 files (66%)" in caplog.text)
        assert source.why_not_ready == "the folder is still being indexed: 2 of about 3 files (66%)"
        figures = {metric.name: metric.samples[0].value for metric in source.metrics()}
        assert figures["sinclair_index_scanned_files"] == 2
        assert figures["sinclair_index_behind_seconds"] > 0
        held_scan.go.set()
        await lists_all(source)

    caplog.set_level("INFO")
    monkeypatch.setattr(updater, "_FIRST_REPORT_SECONDS", 0.01)
    monkeypatch.setattr(updater, "_REPORT_SECONDS", 0.01)
    run(check)


def test_a_change_neither_waits_for_a_rescan_nor_is_undone_by_it(run, held_scan, folder):
    async def number_of_the_first(source):
        return (await source.catalogue.instances(FIRST))[0].values.get("InstanceNumber")

    def renumber(number):
        save(change(copy.deepcopy(SLICES[0]), InstanceNumber=number), folder / "0")

    async def check(source):
        held_scan.go.set()
        await lists_all(source)
        held_scan.go.clear()
        held_scan.waits = False
        renumber(10)
        source._updater.rescan()
        await until(lambda: held_scan.waits)  # it has read that file, and not yet written its row
        renumber(2000)
        source._notice({str(folder / "0")})
        while await number_of_the_first(source) != "2000":  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        held_scan.go.set()
        await until(lambda: not source._updater.behind_seconds)
        assert await number_of_the_first(source) == "2000"

    run(check)


def test_a_first_scan_that_was_cut_short_is_no_last_known_list(run, held_scan, folder):
    async def first(source):
        await source._keeper.scanner.refresh(str(folder / "0"))

    async def restart(source):
        await until(lambda: not source.status()["reachable"])
        await until(lambda: source._updater._rescans.since == math.inf)
        assert not source.ready

    run(first)
    held_scan.go.set()
    unmount(folder)
    run(restart)


def test_an_index_that_is_too_large_for_memory_stays_on_a_full_disk(run):
    async def check(source):
        await lists_all(source)
        keeper = source._keeper
        index, keeper._max_bytes_in_memory = keeper.index, 1000
        keeper.heal(IndexFaultError(index.database, "full"))
        assert keeper.index is index
        keeper._max_bytes_in_memory = 1 << 20
        keeper.heal(IndexFaultError(index.database, "full"))
        assert keeper.index.database.file is None
        assert len(await source.catalogue.instances(SERIES)) == len(SLICES)

    run(check)
