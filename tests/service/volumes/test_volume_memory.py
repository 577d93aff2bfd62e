"""Turning among volumes, and a very large presentation state, within a small budget."""

import numpy as np

from tests.support.files import image, route, save
from tests.support.large_states import large_state, scattered, with_shutter
from tests.support.server import assert_problem, serving
from tests.support.volumes import AXIAL

DECODES = 'frame_cache_lookups_total{result="miss"}'


def test_what_fits_is_loaded_once_and_what_does_not_is_refused(tmp_path):
    """The budget has room for two of these three volumes, of 73 MiB each."""
    pixels, paths = np.zeros((1024, 1024), "u1"), []
    for number in range(3):
        paths.append(f"/dicomweb/studies/2.25.1/series/2.25.1.{number}/renderedmpr")
        for z in range(36):
            place = {"ImagePositionPatient": [0, 0, z], "ImageOrientationPatient": AXIAL}
            dataset = image(
                pixels, SeriesInstanceUID=f"2.25.1.{number}", PixelSpacing=[1, 1], **place
            )
            save(dataset, tmp_path / f"{number}-{z}")
    small = image(np.zeros((120, 160), "u1"), SeriesInstanceUID="2.25.1.9")
    line, shutter = large_state(small), with_shutter(small, scattered(small, 70_000))
    for name, dataset in enumerate([small, line, shutter]):
        save(dataset, tmp_path / str(name))
    with serving(tmp_path, memory_mb=530, workers=1, read_ahead=0) as server:
        assert server.picture(f"{route(line)}/rendered")[10:-10, 10:-10].min() == 255
        assert_problem(server.get(f"{route(shutter)}/rendered"), 413, "polygonal shutter")
        before = server.metric(DECODES)
        for turn in range(6):
            server.picture(paths[turn % 2], offset=turn)
        assert server.metric(DECODES) - before <= 2 * 36
        replies = [server.get(paths[turn % 3], params={"offset": turn}) for turn in range(8, 20)]
        refused = [reply for reply in replies if reply.status_code != 200]
        assert_problem(refused[0], 503, "other volumes")
        assert all(reply.headers["retry-after"] for reply in refused)
