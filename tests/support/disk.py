"""A small real file system for one service, to fill, damage and unmount."""

import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from sinclair_engine.runtime.cache_folder import cache_folder
from sinclair_engine.runtime.version import loops_version
from tests.support.peers import program
from tests.support.server import SINCLAIR, serving


def private_cache(folder):
    """Makes a cache with the compiled code, and a temporary folder, that a test may harm."""
    (folder / "tmp").mkdir()
    with serving(workers=1):  # it fills the tests' shared cache, which is quicker to copy
        pass
    compiled = cache_folder("compiled", loops_version())
    for loop in compiled.glob("*-*"):  # not a draft that another test is still writing
        shutil.copytree(loop, folder / "cache" / "compiled" / compiled.name / loop.name)


def variables_for(folder):
    return {"SINCLAIR_CACHE_DIR": str(folder / "cache"), "TMPDIR": str(folder / "tmp")}


def scramble(file, start=0):
    """Damages it in place, so that it keeps its name, its inode and its size."""
    with suppress(FileNotFoundError), file.open("r+b") as content:
        content.seek(start)
        content.write(b"\xa5" * (file.stat().st_size - start))


class Disk:
    """`path` is where the service sees it, and `outside` where the test does."""

    def __init__(self, holder, path):
        self.enter = ["nsenter", "-t", str(holder.pid), "-U", "-m", "--preserve-credentials"]
        self.command, self.path = [*self.enter, SINCLAIR], path
        self.outside = Path(f"/proc/{holder.pid}/root{path}")

    def run(self, *command):
        subprocess.run([*self.enter, *map(str, command)], check=True)

    @contextmanager
    def full(self):
        with (self.outside / "ballast").open("wb", buffering=0) as ballast:

            def top_up():
                with suppress(OSError):
                    while ballast.write(bytes(1 << 16)):
                        pass

            top_up()
            yield top_up
        (self.outside / "ballast").unlink()


@contextmanager
def disk(path, mebibytes=64):
    path.mkdir()
    script = f'mount -t tmpfs -o size={mebibytes}m tmpfs "$0" && echo && exec cat'
    command = [program("unshare"), "-rm", "sh", "-c", script, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("this kernel gives a user no mount namespace")
        yield Disk(holder, path)
