"""A series has one order, the service's. Each image is flat, and its level names it."""

import base64
import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from tests.support.files import decode, image, item, to_bytes
from tests.support.server import parts_of
from tests.support.sources import SOURCES, serving_from
from tests.support.viewer import frame_pixels, shows, visit

AXIAL, SAGITTAL = [1, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, -1]
KINDS = ["stack", "localizers", "phases", "fan", "no geometry", "no number", "enhanced", "typed"]
SEEDS = range(3 * len(KINDS))
LONG = 100  # this series' number


def flat(level, series, **attributes):
    return image(
        np.full((8, 8), level, "u1"),
        SeriesInstanceUID=f"2.25.1.{series}",
        SOPInstanceUID=f"2.25.1.{series}.{level}",
        SeriesNumber=series,
        **attributes,
    )


def axial(level, series, depth, **attributes):
    place = {"ImageOrientationPatient": AXIAL, "ImagePositionPatient": [0, 0, depth]}
    return flat(level, series, **place | attributes)


def random_series(seed):
    """Its numbers, positions and UIDs each give another order."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    count = int(rng.integers(4, 13))
    right, down, normal = np.linalg.qr(rng.normal(size=(3, 3)))[0].T.round(6)
    across = int(rng.integers(1, 4)) if kind == "localizers" else 0
    numbers, depths = (rng.permutation(count).tolist() for _ in range(2))
    for level, (number, depth) in enumerate(zip(numbers, depths, strict=True)):
        position = (normal * (depth // 2 if kind == "phases" else depth)).round(4).tolist()
        orientation = [*right, *down]
        if level < across:
            orientation = [*right, *normal]
        elif kind == "fan":
            orientation = [*right, *(down * np.cos(level) + normal * np.sin(level)).round(6)]
        place = {"ImagePositionPatient": position, "ImageOrientationPatient": orientation}
        if kind in ("no geometry", "no number"):
            place = {}
        if kind == "no number" and level == 0:
            number = None
        dataset = flat(level, seed, InstanceNumber=number, AccessionNumber=str(level), **place)
        if kind == "typed":  # parallel to the rest, so that only Image Type tells the localizers
            dataset.ImageType = ["ORIGINAL", "PRIMARY", "AXIAL" if level % 3 else "LOCALIZER"]
        yield as_enhanced(dataset) if kind == "enhanced" else dataset


def as_enhanced(dataset):
    """Two frames, whose place is in the functional groups."""
    dataset.NumberOfFrames, dataset.PixelData = 2, 2 * dataset.PixelData
    position, orientation = dataset.ImagePositionPatient, dataset.ImageOrientationPatient
    del dataset.ImagePositionPatient, dataset.ImageOrientationPatient
    dataset.SharedFunctionalGroupsSequence = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=position)],
            PlaneOrientationSequence=[item(ImageOrientationPatient=orientation)],
        )
    ]
    return dataset


def long_series():
    """It is read from level 19 down to 0, and then the localizer, 20."""
    for level in np.random.default_rng(0).permutation(20).tolist():
        yield axial(level, LONG, -level, InstanceNumber=level + 1)
    yield axial(20, LONG, 0, InstanceNumber=0, ImageOrientationPatient=SAGITTAL)


@pytest.fixture(scope="module", params=SOURCES)
def server(request, tmp_path_factory):
    datasets = [*long_series(), *(dataset for seed in SEEDS for dataset in random_series(seed))]
    folder = tmp_path_factory.mktemp("order")
    with serving_from(request.param, datasets, folder, workers=1) as running:
        yield running


on_a_folder = pytest.mark.parametrize("server", ["folder"], indirect=True)


def listed(server, path, **query):
    matches = server.get(f"/dicomweb/studies/2.25.1{path}/instances", params=query).json()
    return [int(match["00080018"]["Value"][0].rpartition(".")[2]) for match in matches]


def streamed(server, series):
    reply = server.get(f"/dicomweb/studies/2.25.1/series/2.25.1.{series}/rendered?accept=image/png")
    return [decode(body)[0, 0] for _, body in parts_of(reply)]


def shown(page, count):
    levels = []
    page.keyboard.press("Home")
    for number in range(1, count + 1):
        shows(page, f"Frame {number} / {count}")
        levels.append(frame_pixels(page, (2, 2))[0, 0])
        page.keyboard.press("ArrowDown")
    return levels


@pytest.mark.parametrize("fields", [{}, {"includefield": "all"}])
def test_a_search_is_in_reading_order_across_its_pages(server, fields):
    for path, keys in [
        (f"/series/2.25.1.{LONG}", {}),
        ("", {"SeriesInstanceUID": f"2.25.1.{LONG}"}),
    ]:
        pages = (listed(server, path, limit=8, offset=at, **keys, **fields) for at in (0, 8, 16))
        assert [level for page in pages for level in page] == [*range(19, -1, -1), 20]


def test_a_search_has_the_order_of_the_streams(server):
    in_study = []
    for series in (*SEEDS, LONG):
        levels = list(dict.fromkeys(streamed(server, series)))
        assert listed(server, f"/series/2.25.1.{series}") == levels, series
        in_study += levels
    assert listed(server, "") == in_study


def test_the_viewer_opens_in_the_middle_of_the_stack(page, server):
    visit(page, server, f"#study=2.25.1&series=2.25.1.{LONG}&lossless=true")
    shows(page, "Frame 10 / 21")
    assert frame_pixels(page, (2, 2))[0, 0] == 10


@on_a_folder
def test_the_viewer_takes_the_order_as_it_comes_while_the_series_grows(page, server):
    path = f"/dicomweb/studies/2.25.1/series/2.25.1.{LONG}/instances"
    by_level = dict(zip([*range(19, -1, -1), 20], server.get(path).json(), strict=True))

    def answer(route):
        offset = int(parse_qs(urlsplit(route.request.url).query)["offset"][0])
        levels = [5, 9, 2, 7, 4][offset:] if offset else [5, 9, 4]
        route.fulfill(json=[by_level[level] for level in levels])

    page.route(re.compile(r"/instances\?"), answer)
    visit(page, server, f"#study=2.25.1&series=2.25.1.{LONG}&lossless=true")
    assert shown(page, 4) == [5, 9, 7, 4]


LEVELS_IN_ORDER = """async (files) => {
  const { readFiles } = await import("./viewer/network/files.js");
  const dropped = files.map(([name, data]) => new File([Uint8Array.from(atob(data), (letter) =>
    letter.charCodeAt(0))], name));
  const { stacks } = await readFiles(dropped, () => {});
  return stacks[0].frames.map((frame) => frame.about.accession);
}"""


@on_a_folder
def test_dropped_files_take_the_order_that_they_have_when_stored(page, server):
    page.goto(f"{server.url}/#study=2.25.1&series=2.25.1.0")
    for seed in SEEDS:
        files = [
            [str(level), base64.b64encode(to_bytes(dataset)).decode()]
            for level, dataset in enumerate(random_series(seed))
        ]
        assert list(map(int, page.evaluate(LEVELS_IN_ORDER, files))) == streamed(server, seed), seed
