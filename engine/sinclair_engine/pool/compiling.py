"""Loads every compiled loop. Run as a program, it compiles those that are missing, and ends."""

import subprocess
import sys
from contextlib import suppress

from sinclair_engine.pool.worker import follow_the_parent
from sinclair_engine.presentation.loops.coverage import coverage_loop
from sinclair_engine.resample.loops import padding
from sinclair_engine.resample.loops.oblique import oblique_loop
from sinclair_engine.resample.separable import loop
from sinclair_engine.runtime.cache_folder import cache_folder
from sinclair_engine.runtime.version import loops_version
from sinclair_engine.volume.loops import aligned, oblique, shear, warp


def compile_apart() -> bool:
    """At a first start, and says whether this is one.

    A process that compiles keeps 160 MiB for good, which would be lost to volumes and pictures.
    """
    folder = cache_folder("compiled", loops_version())
    if not folder or any(folder.glob("*/checksum")):
        return False
    with suppress(OSError):  # what is still missing is then compiled here
        subprocess.run([sys.executable, "-P", "-m", __name__], check=False)
    return True


def load_loops() -> None:
    loop()
    oblique_loop()
    padding.loops()
    aligned.aligned_loop()
    oblique.oblique_loop()
    shear.shear_loop()
    warp.warp_loop()
    coverage_loop()


if __name__ == "__main__":
    follow_the_parent()
    load_loops()
