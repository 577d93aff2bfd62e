"""One set of files behind Sinclair, in a folder or in a real Orthanc."""

from contextlib import contextmanager

from tests.support.files import save, to_bytes
from tests.support.orthanc import orthanc
from tests.support.server import serving

SOURCES = ["folder", "Orthanc"]


@contextmanager
def serving_from(source, datasets, folder, **settings):
    """The server's `store` adds another file."""
    with _opened(source, folder) as (address, store):
        for dataset in datasets:
            store(dataset)
        with serving(address, **settings) as server:
            server.store = store
            yield server


@contextmanager
def _opened(source, folder):
    if source == "folder":
        yield folder, lambda dataset: save(dataset, folder / dataset.SOPInstanceUID)
    else:
        with orthanc() as pacs:
            yield pacs.dicomweb, lambda dataset: pacs.store(to_bytes(dataset))
