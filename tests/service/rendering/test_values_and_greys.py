"""The SUV and an MR's window are the same by every route, from a folder and from a PACS."""

import numpy as np
import pytest
from pydicom import uid

from tests.support.files import decode, image, route, to_bytes
from tests.support.pet import SUV, Scan
from tests.support.reference import assert_close
from tests.support.sources import SOURCES, serving_from

RAMP = np.arange(0, 1024, 16).reshape(8, 8)
PET = [Scan().slice(bed, SeriesTime="100400") for bed in range(3)]


def mr(series, slope, slices):
    return [
        image(
            pixels.astype("u2"),
            SOPClassUID=uid.MRImageStorage,
            Modality="MR",
            SeriesInstanceUID=f"2.25.1.{series}",
            InstanceNumber=number,
            RescaleSlope=slope,
            RescaleIntercept=0,
            WindowCenter=512,
            WindowWidth=1024,
            FrameOfReferenceUID="2.25.9",
            PixelSpacing=[2, 2],
            ImageOrientationPatient=[1, 0, 0, 0, 1, 0],
            ImagePositionPatient=[0, 0, 2 * number],
        )
        for number, pixels in enumerate(slices)
    ]


DIM_AND_BRIGHT = [RAMP // 20, RAMP, RAMP // 2]
# The first series' header proves its defect. The other two have one header, and only their
# brightest slices tell them apart.
MR = {
    "by header": (mr(2, 0.002, DIM_AND_BRIGHT), 1),
    "by series": (mr(3, 0.02, DIM_AND_BRIGHT), 1),
    "normal": (mr(4, 0.02, [RAMP // 20, RAMP, RAMP * 50]), 0.02),
}


@pytest.fixture(scope="module", params=SOURCES)
def server(request, tmp_path_factory):
    datasets = PET + [dataset for slices, _ in MR.values() for dataset in slices]
    with serving_from(request.param, datasets, tmp_path_factory.mktemp("greys")) as running:
        yield running


def test_each_slice_has_the_suv_and_its_warning_stored_or_uploaded(server):
    for dataset in PET:
        stored = server.get(f"{route(dataset)}/frames/1/values?point=1,1")
        uploaded = server.post(
            "/render?accept=application/json&point=1,1", content=to_bytes(dataset)
        )
        assert stored.json() == uploaded.json()
        assert stored.json()["suv"]["value"] == pytest.approx(SUV, rel=1e-4)
        picture = server.get(f"{route(dataset)}/rendered?accept=image/png")
        assert_close(decode(picture.content), np.full((4, 4), 255 * SUV / 5))
        assert all(
            "SeriesTime" in reply.headers["warning"] for reply in (stored, uploaded, picture)
        )


@pytest.mark.parametrize("name", MR)
def test_the_slices_of_an_mr_series_have_one_window(server, name):
    slices, gain = MR[name]
    for dataset in slices:
        path, levels = route(dataset), dataset.pixel_array * (gain * 255 / 1023)
        reply = server.get(f"{path}/rendered?accept=image/png")
        assert_close(decode(reply.content), levels)
        assert ("warning" in reply.headers) == (name != "normal")
        assert_close(server.picture(f"{path}/frames/1/tiles/1/0/0"), levels)
        assert_close(server.picture(f"{path}/thumbnail", viewport="8,8"), levels)
        info = server.get(f"{path}/frames/1/info").json()
        for window in (info["default_window"], info["windows"][0]):
            sent_back = "{center},{width},{function}".format(**window)
            assert_close(server.picture(f"{path}/rendered", window=sent_back), levels)


@pytest.mark.parametrize("name", MR)
def test_voi_and_a_volumes_plane_have_that_window_too(server, name):
    (dim, middle, _), gain = MR[name]
    levels = dim.pixel_array * (gain * 255 / 1023)
    assert_close(server.picture(f"{route(dim)}/rendered", voi=1), levels)
    series = route(middle).split("/instances")[0]
    for query in ("", "&voi=1"):
        reply = server.get(f"{series}/renderedmpr?accept=image/png&orientation=f&zoom=1{query}")
        assert_close(decode(reply.content), RAMP * (gain * 255 / 1023))
        assert ("warning" in reply.headers) == (name != "normal")


def test_a_pet_volume_says_what_its_scale_assumed(server):
    series = route(PET[0]).split("/instances")[0]
    reply = server.get(f"{series}/renderedmpr?accept=image/png&orientation=f&zoom=1")
    assert_close(decode(reply.content), np.full((4, 4), 255 * SUV / 5))
    assert "SeriesTime" in reply.headers["warning"]
