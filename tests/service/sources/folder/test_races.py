"""The folder, or its index, changes at the worst moment. No instance may go missing for it."""

import asyncio
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from sinclair_engine.errors import BusyError, RenderTimeoutError
from sinclair_service.engine import new_pool
from sinclair_service.settings import load_settings
from sinclair_service.sources.folder import database, scanner, shares, store
from sinclair_service.sources.folder.database import IndexFaultError, IndexLockedError
from sinclair_service.sources.folder.index import Index
from sinclair_service.sources.folder.source import FolderSource
from sinclair_service.sources.folder.watcher import Watcher
from sinclair_service.sources.interface import Address
from tests.support.files import image, save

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

        after(scanner.Walk, "add", at_the_last_look)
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
        monkeypatch.setattr(keeper.index, "find", locked)
        monkeypatch.setattr(keeper.index, "find_when_written", too_early)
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
        index.instances(SERIES)


def test_a_replaced_index_answers_no_look_up(tmp_path):
    index = Index(tmp_path / "index")
    another_replica_mends(tmp_path / "index")
    with found_replaced():
        index.find(FIRST)


def test_a_write_to_a_replaced_index_is_not_taken_for_a_full_disk(tmp_path):
    def write():
        with Index(tmp_path / "index").connect() as connection:
            connection.execute("SELECT * FROM mounts").fetchall()
            another_replica_mends(tmp_path / "index")
            connection.execute("INSERT INTO mounts VALUES ('/', '1:2')")

    with found_replaced():
        write()
