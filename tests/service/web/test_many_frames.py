"""Every route on an object whose header is too long for one small job."""

import io
import struct

import numpy as np
import pydicom
import pytest

from tests.support.files import decode
from tests.support.many_frames import PATH, many_frames
from tests.support.server import parts_of, serving

COUNT, SLICES = 840, 40
DATA = many_frames(COUNT, SLICES, implicit=True, undefined=True, private=1100)
SERIES = PATH.partition("/instances")[0]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (root := tmp_path_factory.mktemp("many")).joinpath("a").write_bytes(DATA)
    with serving(root, memory_mb=1024) as server:
        yield server


@pytest.fixture(scope="module", params=["folder", "upstream"])
def source(request, folder):
    if request.param == "folder":
        yield folder
    else:
        with serving(f"{folder.url.rstrip('/')}/dicomweb", memory_mb=1024) as server:
            yield server


def test_the_metadata_and_its_links(source):
    (model,) = source.get(f"{SERIES}/metadata").json()
    groups = model["52009230"]["Value"]
    heights = [group["00209113"]["Value"][0]["00200032"]["Value"][2] for group in groups]
    assert heights == [2 * (n % SLICES) for n in range(COUNT)]
    link = groups[-1]["00291001"]["BulkDataURI"]
    assert link.startswith(source.url)
    assert parts_of(source.get(link))[0][1] == struct.pack("<I", COUNT - 1).ljust(1100)


def test_the_volumes(source):
    found = source.get(f"{SERIES}/volume").json()
    assert [volume["slices"] for volume in found["volumes"]] == [SLICES] * (COUNT // SLICES)
    middles = [int(volume["reference"].split(",")[1]) for volume in found["volumes"]]
    assert (middles, found["left_out"]) == (list(range(20, COUNT, SLICES)), [])
    assert source.get(f"{SERIES}/renderedmpr").status_code == 200


def test_the_last_frame(source):
    level = pytest.approx((COUNT - 1) / 4000 * 255, abs=1)
    assert source.picture(f"{PATH}/frames/{COUNT}/rendered").mean() == level
    uploaded = source.post(f"/render?frame={COUNT}&accept=image/png", content=DATA)
    assert decode(uploaded.content).mean() == level
    assert source.get(f"{PATH}/frames/{COUNT}/info").json()["position"] == [-8, -8, 78]
    assert source.get(f"{PATH}/thumbnail").status_code == 200


def test_the_file_in_explicit_vr(source):
    dataset = pydicom.dcmread(io.BytesIO(parts_of(source.get(PATH))[0][1]))
    last = dataset.PerFrameFunctionalGroupsSequence[COUNT - 1]
    assert last.FrameContentSequence[0].DimensionIndexValues == [1, SLICES, COUNT // SLICES]
    assert np.array_equal(dataset.pixel_array[:, 0, 0], range(COUNT))
    assert source.metric("worker_restarts_total") == 0
