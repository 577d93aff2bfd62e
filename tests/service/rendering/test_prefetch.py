"""Prefetch, seen from outside: which frames are hits, and which the upstream was asked for."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support.files import decode, image, route, save
from tests.support.mock_pacs import mock_pacs
from tests.support.server import serving

FRAMES = np.random.default_rng(0).integers(0, 256, (30, 16, 16), "u1")
QUERY = "rendered?accept=image/png&rotate=180"


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frames")
    slices = [image(pixels, InstanceNumber=number) for number, pixels in enumerate(FRAMES)]
    cine = image(FRAMES, frames=True, SeriesInstanceUID="2.25.1.2")
    for dataset in [*slices, cine]:
        save(dataset, folder / dataset.SOPInstanceUID)
    paths = {
        "slices": list(map(route, slices)),
        "cine": [f"{route(cine)}/frames/{n}" for n in range(1, 31)],
    }
    with serving(folder, read_ahead=4) as server:
        yield folder, server, paths


@pytest.mark.parametrize("kind", ["slices", "cine"])
@pytest.mark.parametrize(("steps", "ahead", "beyond"), [((1, 2), 6, 0), ((28, 27), 23, 18)])
def test_the_next_frames_in_the_clients_direction_are_hits(frames, kind, steps, ahead, beyond):
    _, server, paths = frames
    for step in steps:
        server.get(f"{paths[kind][step]}/{QUERY}")
    server.rest()
    reply = server.get(f"{paths[kind][ahead]}/{QUERY}")
    assert reply.headers["x-cache"] == "hit"
    assert_array_equal(decode(reply.content), FRAMES[ahead, ::-1, ::-1])
    assert server.get(f"{paths[kind][beyond]}/{QUERY}").headers["x-cache"] == "miss"


def test_a_prefetched_frame_is_not_served_once_its_file_is_replaced(frames):
    folder, server, paths = frames
    for step in (12, 13):
        server.picture(f"{paths['slices'][step]}/rendered")
    server.rest()
    name = paths["slices"][14].rpartition("/")[2]
    save(image(FRAMES[0], SOPInstanceUID=name, InstanceNumber=14), folder / name)
    assert_array_equal(server.picture(f"{paths['slices'][14]}/rendered"), FRAMES[0])


@pytest.mark.parametrize("depth", [0, 3])
def test_it_is_bounded_and_can_be_turned_off(depth):
    with mock_pacs() as pacs, serving(pacs.url, read_ahead=depth, workers=1) as server:
        path = route(pacs.add(image(FRAMES, frames=True)))
        for number in (1, 2):
            server.picture(f"{path}/frames/{number}/rendered")
        server.rest()
        fetched = sorted(
            int(asked.rpartition("/")[2]) for asked in pacs.paths if "/frames/" in asked
        )
        assert fetched == list(range(1, 3 + depth))
