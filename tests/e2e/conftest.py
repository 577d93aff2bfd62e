import pytest

from tests.support.server import serving


@pytest.fixture(scope="session")
def server(archive):
    with serving(archive.folder, max_upload_mb=8) as running:
        yield running
