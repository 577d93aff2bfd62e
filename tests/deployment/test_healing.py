"""Each fault ends in right pictures without a restart, with one log line and a metric."""

import shutil
import subprocess

import numpy as np
import psutil
import pytest

from tests.support.disk import disk, private_cache, scramble, variables_for
from tests.support.files import decode, image, route, save, to_bytes
from tests.support.mock_pacs import mock_pacs
from tests.support.peers import eventually
from tests.support.server import SINCLAIR, assert_problem, serving

SLICES = [image(own) for own in np.random.default_rng(0).integers(0, 256, (40, 64, 64), "u1")]
LIST = "/dicomweb/studies/2.25.1/series/2.25.1.1/instances"


def folder_of(folder, datasets):
    for number, dataset in enumerate(datasets):
        save(dataset, folder / dataset.SOPInstanceUID / str(number))
    return folder


def shows(server, dataset):
    """False while it is busy. Any other error, or a wrong picture, fails the test."""
    reply = server.get(f"{route(dataset)}/rendered?accept=image/png&kernel=nearest")
    assert reply.status_code in (200, 503), reply.text
    assert reply.is_error or np.array_equal(decode(reply.content), dataset.pixel_array)
    return reply.is_success


def lists(server, count):
    reply = server.get(LIST)
    assert reply.status_code == 503 or len(reply.json()) == count
    return reply.is_success


def assert_reported(server, fault, words):
    eventually(lambda: server.metric(f'faults_total{{fault="{fault}"}}'))
    assert server.log.count(words) == 1, server.log
    assert "Traceback" not in server.log


@pytest.fixture(scope="module")
def seed(tmp_path_factory):
    private_cache(folder := tmp_path_factory.mktemp("seed"))
    return folder


@pytest.fixture
def own(seed, tmp_path):
    return shutil.copytree(seed, tmp_path / "own")


HARMS = {
    "deleted": lambda file: file.unlink(),
    "deleted with its folder": lambda file: shutil.rmtree(file.parent),
    "scrambled": scramble,
    "scrambled past its first page": lambda file: scramble(file, min(4096, file.stat().st_size)),
    "cut to nothing": lambda file: file.write_bytes(b""),
}


def test_the_index(own, tmp_path):
    folder = folder_of(tmp_path / "folder", SLICES)
    with serving(folder, env=variables_for(own), cache_mb=0) as server:
        for count, harm in enumerate(HARMS.values(), 1):
            (index,) = own.glob("cache/index/*.sqlite")
            before = server.metric('faults_total{fault="index"}')
            harm(index)
            save(added := image(SLICES[0].pixel_array), folder / f"added{count}")
            eventually(lambda n=before: server.metric('faults_total{fault="index"}') > n)
            eventually(lambda n=count: lists(server, len(SLICES) + n))
            assert all(shows(server, dataset) for dataset in (*SLICES, added))
            assert index.stat().st_mode & 0o777 == 0o600
        assert_reported(server, "index", "the index was deleted or damaged")


def test_the_spool(own):
    with (
        mock_pacs() as pacs,
        serving(pacs.url, env=variables_for(own), cache_mb=0, frame_cache_mb=0) as server,
    ):
        dataset = pacs.add(SLICES[0])
        for harm in [*map(HARMS.get, ["deleted", "scrambled", "cut to nothing"]), None]:
            assert shows(server, dataset)
            for file in own.glob("tmp/sinclair-spool-*/*") if harm else ():
                harm(file)
        shutil.rmtree(own / "tmp")
        assert shows(server, dataset)
        assert server.post("/render", content=to_bytes(dataset)).status_code == 200
        assert_reported(server, "spool", "the spool was deleted or damaged")


@pytest.mark.parametrize(("harm", "state"), [("scrambled", "damaged"), ("deleted", "missing")])
def test_the_compiled_code(own, tmp_path, harm, state):
    with serving(folder_of(tmp_path / "f", SLICES), env=variables_for(own), workers=1) as server:
        for loop in list(own.glob("cache/compiled/*/padding-*")):
            if harm == "deleted":
                shutil.rmtree(loop)
            for file in loop.rglob("*.nbc"):
                scramble(file, file.stat().st_size // 2)
        assert shows(server, SLICES[0])
        server.workers()[0].kill()
        assert_reported(server, "compiled_code", f"the compiled code was {state}")
        assert shows(server, SLICES[1])


def test_the_command_survives_damaged_code(own, tmp_path, monkeypatch):
    for file in own.rglob("*.nb[ci]"):
        scramble(file, file.stat().st_size // 2)
    for name, value in variables_for(own).items():
        monkeypatch.setenv(name, value)
    out = tmp_path / "out.png"
    command = [SINCLAIR, "render", save(SLICES[0], tmp_path / "in"), "-o", out]
    subprocess.run([*command, "--zoom", "2", "--kernel", "nearest"], check=True)
    assert np.array_equal(decode(out.read_bytes())[::2, ::2], SLICES[0].pixel_array)


def test_a_full_disk(seed, tmp_path):
    folder = folder_of(tmp_path / "folder", SLICES[:4])
    with disk(tmp_path / "disk") as small, mock_pacs() as pacs:
        shutil.copytree(seed, small.outside, dirs_exist_ok=True)
        on_it = {"command": small.command, "env": variables_for(small.path), "workers": 1}
        with serving(folder, **on_it) as server, serving(pacs.url, **on_it) as gateway:
            with small.full():
                folder_of(folder, SLICES[4:])
                eventually(lambda: len(server.get(LIST).json()) == len(SLICES))
                assert all(shows(server, dataset) for dataset in SLICES)
                assert all(shows(gateway, pacs.add(dataset)) for dataset in SLICES)
                assert_reported(server, "disk_full", "the index cannot be written")
                assert_reported(gateway, "disk_full", "the spool cannot be written")
                with serving(folder, **on_it) as newcomer:
                    assert lists(newcomer, len(SLICES))
                for _ in range(200):
                    assert gateway.post("/render", content=to_bytes(SLICES[0])).is_success
                assert psutil.Process(gateway.process.pid).num_fds() < 150
            assert shows(gateway, pacs.add(image(SLICES[0].pixel_array)))


@pytest.mark.parametrize("beneath", ["", "share"])
def test_a_share_that_vanishes(own, tmp_path, beneath):
    (folder := tmp_path / "folder").joinpath(beneath).mkdir(parents=True)
    with disk(tmp_path / "disk") as host:
        folder_of(host.outside, SLICES[1:])
        save(SLICES[0], (folder if beneath else host.outside) / "first")
        settings = {"command": host.command, "env": variables_for(own), "rescan_seconds": 0.3}
        host.run("mount", "--bind", host.path, folder / beneath)
        with serving(folder, **settings) as server:
            assert shows(server, SLICES[1])
            host.run("umount", "--lazy", folder / beneath)
            assert_problem(server.get(f"{route(SLICES[2])}/rendered"), 503, "cannot be reached")
            assert shows(server, SLICES[0]) == bool(beneath)
            assert lists(server, len(SLICES))
            assert "last known list" in server.get(LIST).headers["warning"]
            assert_reported(server, "share", "cannot be reached")
        with serving(folder, **settings) as restarted:
            assert lists(restarted, len(SLICES))
            host.run("mount", "--bind", host.path, folder / beneath)
            eventually(lambda: shows(restarted, SLICES[2]))
            eventually(lambda: "warning" not in restarted.get(LIST).headers)


def test_a_half_copied_duplicate(tmp_path):
    whole = to_bytes(SLICES[0])
    with serving(folder_of(tmp_path, SLICES[:1]), cache_mb=0) as server:
        (tmp_path / "copy").write_bytes(whole[: len(whole) // 2])
        assert_reported(server, "duplicate", "a file is skipped")
        assert shows(server, SLICES[0])
        newer = image(SLICES[1].pixel_array, SOPInstanceUID=SLICES[0].SOPInstanceUID)
        save(newer, tmp_path / "copy")
        eventually(lambda: "cut short" not in server.get("/readyz").text)
        assert shows(server, newer)
