"""Folders that cannot be watched. A user namespace gives the service real, separate limits."""

import subprocess

import numpy as np
import pytest

from tests.support.files import image, save
from tests.support.peers import eventually, program
from tests.support.server import SINCLAIR, serving


def limited(script, *wrapper):
    """The command, run after a script, and perhaps by way of another program."""
    unshare = [program("unshare"), "-r", "sh", "-ec"]
    if subprocess.run([*unshare, script], check=False).returncode:
        pytest.skip("this kernel gives a user no namespace")
    return [*unshare, f'{script}; exec "$@"', "sh", *wrapper, SINCLAIR]


def add_to_each(folders):
    for folder in folders:
        dataset = image(np.zeros((2, 2), "u1"))
        save(dataset, folder / dataset.SOPInstanceUID)


def holds(server, count):
    return eventually(lambda: len(server.get("/dicomweb/instances").json()) == count)


@pytest.fixture
def folders(tmp_path):
    folders = [tmp_path / f"Doe^Jane {n}" for n in range(40)]
    add_to_each(folders)
    return folders


@pytest.mark.parametrize(
    ("limit", "allowed", "unwatched"), [("watches", 11, 30), ("instances", 0, 41)]
)
def test_with_too_few_watches_no_file_stays_unseen(tmp_path, folders, limit, allowed, unwatched):
    command = limited(f"echo {allowed} > /proc/sys/user/max_inotify_{limit}")
    with serving(tmp_path, command=command, workers=1) as server:
        assert server.metric("unwatched_folders") == unwatched
        assert server.metric('faults_total{fault="watch"}') == 1
        add_to_each([*folders, tmp_path / "new" / "deep"])
        holds(server, 81)
        assert server.log.count(f"raise fs.inotify.max_user_{limit}") == 1
        assert "Jane" not in server.log
    checked = subprocess.run([*command, "check", tmp_path], capture_output=True, text=True).stdout
    assert f"{unwatched + 2} of its folders cannot be watched" in checked


def test_watches_that_run_out_later_and_come_back(tmp_path, tmp_path_factory, folders):
    command = limited("echo 41 > /proc/sys/user/max_inotify_watches")
    with serving(tmp_path, command=command, workers=1) as server:
        assert server.metric("unwatched_folders") == 0
        add_to_each([tmp_path / "late"])
        eventually(lambda: server.metric("unwatched_folders") == 1)
        add_to_each([tmp_path / "late"])
        holds(server, 42)
        folders[0].rename(tmp_path_factory.mktemp("elsewhere") / "moved")
        eventually(lambda: server.metric("unwatched_folders") == 0)
        holds(server, 41)


def test_an_unreadable_folder_costs_the_others_nothing(tmp_path, folders):
    for name in ("closed", "lost+found"):
        add_to_each([tmp_path / name])
        (tmp_path / name).chmod(0)
    command = limited("true", program("setpriv"), "--bounding-set=-all", "--inh-caps=-all")
    with serving(tmp_path, command=command, workers=1) as server:
        assert server.metric("unwatched_folders") == 1
        assert "cannot be watched, so are rescanned: this user has no permission" in server.log
        add_to_each(folders)
        holds(server, 80)
        (tmp_path / "closed").chmod(0o700)
        holds(server, 81)
        eventually(lambda: server.metric("unwatched_folders") == 0)
    (tmp_path / "lost+found").chmod(0o700)


def test_a_moved_folder_is_watched_under_its_new_name(tmp_path):
    add_to_each([tmp_path / "incoming" / "series"])
    with serving(tmp_path, workers=1) as server:
        (tmp_path / "incoming").rename(tmp_path / "done")
        add_to_each([tmp_path / "marker"])
        holds(server, 2)
        add_to_each([tmp_path / "done" / "series"])
        holds(server, 3)
