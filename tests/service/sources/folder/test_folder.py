"""A folder as it changes under a running service."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np

from sinclair_service.sources.folder.index_keeper import index_file
from tests.support.files import PYDICOM_FILES, change, image, route, save
from tests.support.peers import eventually
from tests.support.server import SINCLAIR, serving


def flat(level, **attributes):
    return image(np.full((8, 8), level, "u1"), **attributes)


def status(server, dataset):
    return server.get(f"{route(dataset)}/rendered").status_code


def level(server, dataset):
    return server.picture(f"{route(dataset)}/rendered")[0, 0]


def test_files_are_added_replaced_moved_and_removed(tmp_path):
    with serving(tmp_path) as server:
        first = flat(10)
        path = save(first, tmp_path / "new" / "deep" / "a.dcm")
        eventually(lambda: status(server, first) == 200)
        assert level(server, first) == 10

        before = path.stat()
        save(flat(20, SOPInstanceUID=first.SOPInstanceUID), path)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert level(server, first) == 20

        other = flat(30)
        save(other, path)
        assert status(server, first) == 404
        assert level(server, other) == 30

        (tmp_path / "new").rename(tmp_path / "moved")
        eventually(lambda: status(server, other) == 200)
        shutil.rmtree(tmp_path / "moved")
        assert status(server, other) == 404
        eventually(lambda: server.get("/readyz").json()["instances"] == 0)


def test_each_instance_of_a_long_series_is_found_as_itself(tmp_path):
    slices = [flat(n, SOPInstanceUID=f"1.2.{2 * n}") for n in range(100)]
    for number, dataset in enumerate(slices):
        older = save(flat(255, SOPInstanceUID=dataset.SOPInstanceUID), tmp_path / f"old-{number}")
        os.utime(older, (0, 0))
        save(dataset, tmp_path / str(number))
    with serving(tmp_path, read_ahead=0) as server:
        for number in np.random.default_rng(0).permutation(100):
            assert status(server, flat(0, SOPInstanceUID=f"1.2.{2 * number + 1}")) == 404
            assert level(server, slices[number]) == number


def test_a_restart_reads_only_what_changed_and_never_writes(tmp_path):
    for number in range(40):
        save(flat(number), tmp_path / str(number))
    with serving(tmp_path) as server:
        assert "40/40" in server.log
    late = flat(99)
    save(late, tmp_path / "0")
    before = {path: path.stat().st_ctime_ns for path in [tmp_path, *tmp_path.rglob("*")]}
    with serving(tmp_path) as server:
        assert "1/1" in server.log
        assert server.get("/readyz").json()["instances"] == 40
    index_file(tmp_path).write_bytes(b"not a database" * 999)
    with serving(tmp_path) as server:
        assert "40/40" in server.log
        assert level(server, late) == 99
    assert {path: path.stat().st_ctime_ns for path in [tmp_path, *tmp_path.rglob("*")]} == before


def test_what_cannot_be_read_is_explained_and_stops_nothing(tmp_path):
    good = flat(5)
    data = save(good, tmp_path / "good").read_bytes()
    (tmp_path / "Doe^Jane.txt").write_text("notes " * 50)
    (tmp_path / "cut").write_bytes(data[:420])
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "dangling").symlink_to("nowhere")
    os.mkfifo(tmp_path / "pipe")
    with serving(tmp_path) as server:
        assert level(server, good) == 5
        skipped = server.get("/readyz").json()["skipped"]
        assert sum(skipped.values()) == 4
        for words in ("not DICOM", "truncated", "not a regular file", "cannot be read"):
            assert words in str(skipped)
            assert words in server.log
        assert "Jane" not in server.log


def test_a_folder_as_copied_from_a_cd(tmp_path):
    names = [
        ("ISO_IR 100", "Buc^Jérôme"),
        ("ISO_IR 144", "Люксембург"),
        (["", "ISO 2022 IR 87"], "山田^太郎"),
    ]
    paths = ["DICOM/ST0/IM000001", "DICOM/ST0/IMG.DCM", os.fsdecode(b"R\xf6ntgen/\xe5\x9b\xbe 1")]
    datasets = [
        change(
            flat(n), SpecificCharacterSet=charset, PatientName=name, StudyInstanceUID=f"2.25.{n}"
        )
        for n, (charset, name) in enumerate(names, 1)
    ]
    for dataset, path in zip(datasets, paths, strict=True):
        save(dataset, tmp_path / path)
    save(datasets[0], tmp_path / "COPY/IM000001")
    shutil.copy(PYDICOM_FILES / "dicomdirtests/DICOMDIR", tmp_path)
    (tmp_path / "AUTORUN.INF").write_text("[autorun]")
    (tmp_path / ".DS_Store").touch()
    with serving(tmp_path) as server:
        assert [level(server, dataset) for dataset in datasets] == [1, 2, 3]
        studies = server.get("/dicomweb/studies").json()
        assert [s["00100010"]["Value"][0]["Alphabetic"] for s in studies] == [n for _, n in names]
        skipped = server.get("/readyz").json()["skipped"]
        for words, count in [("DICOMDIR", 1), ("same UIDs", 1), ("not DICOM", 2)]:
            assert [n for reason, n in skipped.items() if words in reason] == [count]
        later = flat(9)
        save(later, tmp_path / f"{paths[2]}b")
        eventually(lambda: status(server, later) == 200)
    listed = subprocess.run([SINCLAIR, "skipped", tmp_path], capture_output=True, text=True).stdout
    assert "AUTORUN.INF" in listed


def test_a_single_file_is_a_source(tmp_path):
    one, other = flat(1), flat(2)
    save(other, tmp_path / "other")
    with serving(save(one, Path(tmp_path, "one"))) as server:
        assert (status(server, one), status(server, other)) == (200, 404)
