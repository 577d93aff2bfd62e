"""Comparing a folder with its index, a few files at a time."""

import random
import shutil
import tracemalloc

from sinclair_engine.metadata.jobs import Skipped
from sinclair_service.sources.folder import comparison, paths, walk
from sinclair_service.sources.folder.index import Index


def scan(index, root, *tops):
    """Gives the paths that it had to read."""
    compared = comparison.Comparison(
        index, walk.Walk(lambda _: None, None), str(root), paths.outermost(map(str, tops))
    )
    read = []
    for steps in (compared.found(set()), compared.gone(set())):
        for step in steps:
            index.update([*((file, Skipped("empty")) for file in step.stale), *step.settled])
            read += (file.path for file in step.stale)
    return sorted(read)


def test_a_scan_reads_what_is_new_and_drops_what_is_gone_and_nothing_else(tmp_path, monkeypatch):
    for name in ("_FILES_AT_ONCE", "_ROWS_AT_ONCE", "_BITS_TO_A_WORD"):
        monkeypatch.setattr(comparison, name, 3)
    monkeypatch.setattr(walk, "_NAMES_AT_ONCE", 2)
    pick, index, dropped = random.Random(0), Index(None), 0
    for turn in range(25):
        before, new = {path for path, _ in index.skipped()}, set()
        changed = pick.sample(sorted(tmp_path.rglob("*")), min(turn, 2))
        for path in sorted(changed, reverse=True):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        for _ in range(8):
            folder = tmp_path.joinpath(*pick.choices(["a", "a.b", "a0"], k=pick.randrange(4)))
            folder.mkdir(parents=True, exist_ok=True)
            new.add(file := folder / f"{pick.randrange(3)}")
            file.write_bytes(bytes(turn))
        tops = pick.choice([[tmp_path], [*changed, *new]])
        assert scan(index, tmp_path, *tops) == sorted(map(str, new))
        files = {str(path) for path in tmp_path.rglob("*") if path.is_file()}
        assert {path for path, _ in index.skipped()} == files
        assert index.counts().skipped == {"empty": len(files)}
        dropped += len(before - files)
    assert dropped > 40


def test_a_rescan_keeps_nothing_for_each_file_even_in_one_flat_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(comparison, "_FILES_AT_ONCE", 32)
    monkeypatch.setattr(comparison, "_ROWS_AT_ONCE", 32)
    monkeypatch.setattr(walk, "_NAMES_AT_ONCE", 32)
    index, count = Index(None), 3000
    for number in range(count):
        (tmp_path / f"{number:064}").touch()
    assert len(scan(index, tmp_path, tmp_path)) == count
    tracemalloc.start()
    assert scan(index, tmp_path, tmp_path) == []
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 64 * count  # less than their names alone


def test_too_many_paths_are_replaced_by_folders_that_hold_them_all():
    many = {f"/root/{n % 7}/{n}" for n in range(5000)} | {"/root/top"}
    few = paths.bounded(many, "/root")
    assert len(few) == 8
    assert all(paths.is_under(path, few) for path in many)
