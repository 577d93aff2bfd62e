import os
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.support")

# Compiled code is kept between runs, but apart from the user's own cache.
os.environ["SINCLAIR_CACHE_DIR"] = str(Path(tempfile.gettempdir(), f"sinclair-tests-{os.getuid()}"))
# An installed Sinclair has its bytecode. Without any, each of hundreds of processes compiles it.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_sessionstart(session):
    """Compiles the loops once. Side by side, each of the first tests' processes would do it."""
    if session.config.getoption("numprocesses", 0):
        from tests.support.server import serving

        with serving(workers=1):
            pass


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    from tests.support.tiers import is_slow

    for test in filter(is_slow, items):
        test.add_marker("slow")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    os.environ["IN_A_QUICK_TEST"] = "" if item.get_closest_marker("slow") else "yes"


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    from tests.support.archive import Archive

    return Archive(tmp_path_factory.mktemp("archive"))


@pytest.fixture(scope="session")
def server(archive):
    from tests.support.server import serving

    with serving(archive.folder, max_upload_mb=8) as running:
        yield running
