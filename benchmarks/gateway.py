"""New slices through Sinclair from an Orthanc that is 20 ms away."""

from functools import partial

import numpy as np

from benchmarks.distance import distant
from benchmarks.report import Row
from benchmarks.series import ct_series
from benchmarks.serving import VIEW
from benchmarks.timing import Connection, seconds
from benchmarks.usage import cpu_seconds, process_tree
from tests.support.orthanc import orthanc
from tests.support.server import serving

AS_STORED = 'multipart/related; type="application/dicom"; transfer-syntax=*'


def rows(scratch, volumes):
    routes = ct_series(scratch, 150, volumes=volumes)
    with orthanc() as peer, distant(peer.base_url.port, 0.020) as port:
        for file in scratch.iterdir():
            peer.store(file.read_bytes())
        with (
            serving(scratch, read_ahead=0) as folder,
            serving(f"http://127.0.0.1:{port}/dicom-web", read_ahead=0) as gateway,
        ):
            pacs, near, far = (
                Connection(port, "/dicom-web"),
                *map(Connection, (folder.port, gateway.port)),
            )
            service, *workers = process_tree(gateway.process.pid)
            before = np.array([cpu_seconds(service), cpu_seconds(*workers)])
            times = [
                [
                    seconds(partial(far.get, route + VIEW)),
                    seconds(partial(pacs.get, route, AS_STORED)),
                    seconds(partial(near.get, route + VIEW)),
                ]
                for route in routes
            ]
            used = ([cpu_seconds(service), cpu_seconds(*workers)] - before) / len(routes)
    through, fetch, render = np.median(times, 0)
    yield Row(
        "A new slice from an Orthanc 20 ms away", "a fetch and a render", through, fetch + render
    )
    yield Row("The service's own CPU for it", "the engine's", *used)
