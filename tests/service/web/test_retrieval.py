"""WADO-RS retrieval, judged by pydicom and dicomweb-client, from a folder and through Orthanc."""

import io
import socket

import imagecodecs
import numpy as np
import pydicom
import pytest
from dicomweb_client import DICOMwebClient
from numpy.testing import assert_allclose, assert_array_equal
from pydicom import uid
from pydicom.encaps import generate_frames

from sinclair_engine.retrieve.offers import Offer
from tests.support import reference
from tests.support.codings import coded
from tests.support.files import change, compressed, image, item, public, route, save, to_bytes
from tests.support.nginx import nginx
from tests.support.orthanc import orthanc
from tests.support.server import assert_problem, parts_of, serving

GREY = np.random.default_rng(0).integers(-2000, 2000, (3, 21, 31), "i2")
COLOUR = np.random.default_rng(0).integers(0, 256, (2, 21, 31, 3), "u1")
BLOB, EXPLICIT = bytes(range(256)) * 8, uid.ExplicitVRLittleEndian
PRIVATE = [((0x11, 0x10), "LO", "TEST"), ((0x11, 0x1001), "OB", BLOB)]
FILES, FRAMES = (
    f'multipart/related; type="application/{kind}"' for kind in ("dicom", "octet-stream")
)
STUDY = "/dicomweb/studies/2.25.1"


def datasets():
    trailer = [((0x7FE1, 0x10), "LO", "AFTER")]
    lut = [item(("LUTDescriptor", "SS", [1024, -5, 16]), ("LUTData", "OW", BLOB))]
    yield "plain", image(GREY, *PRIVATE, frames=True, ContentSequence=[item(*PRIVATE)])
    implicit = {"syntax": uid.ImplicitVRLittleEndian, "VOILUTSequence": lut}
    yield "implicit", image(GREY, *trailer, frames=True, **implicit)
    yield "odd", image(COLOUR[0])
    yield "j2k", change(coded(GREY, uid.JPEG2000Lossless, fragments=2), *trailer)
    yield "jls", coded(GREY.astype("u2") % 4096, uid.JPEGLSLossless)
    yield "rle", coded(COLOUR, uid.RLELossless, PlanarConfiguration=1)
    yield "deflated", image(GREY[0], syntax=uid.DeflatedExplicitVRLittleEndian)
    for name in ("emri_small_big_endian", "examples_ybr_color", "OBXXXX1A_rle_2frame", "test-SR"):
        yield name, pydicom.dcmread(public(f"{name}.dcm"))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder, files = tmp_path_factory.mktemp("retrieval"), {}
    for number, (name, dataset) in enumerate(datasets()):
        change(dataset, StudyInstanceUID="2.25.1", SeriesInstanceUID=f"2.25.1.{number // 3}")
        files[name] = save(change(dataset, PatientID="TEST"), folder / name).read_bytes()
    return folder, files


@pytest.fixture(scope="module", params=["folder", "Orthanc"])
def pacs(request, stored):
    if request.param == "folder":
        with serving(stored[0], workers=1) as server:
            yield server
        return
    with orthanc() as peer, serving(peer.dicomweb, workers=1) as server:
        for data in stored[1].values():
            peer.store(data)
        yield server


def read(data):
    return pydicom.dcmread(io.BytesIO(data))


def path_of(stored, name):
    return route(read(stored[1][name]))


def test_dicomweb_client_gets_what_is_stored(pacs, stored):
    client, as_stored = DICOMwebClient(f"{pacs.url}/dicomweb"), (("application/dicom", "*"),)
    sources = {dataset.SOPInstanceUID: dataset for dataset in map(read, stored[1].values())}
    study = client.retrieve_study("2.25.1", media_types=as_stored)
    assert {dataset.SOPInstanceUID: dataset for dataset in study} == sources
    assert len(client.retrieve_series("2.25.1", "2.25.1.0")) == 3
    plain = path_of(stored, "plain").split("/")[3::2]
    assert client.retrieve_instance(*plain) == sources[plain[2]]
    assert client.retrieve_instance_frames(*plain, [3, 1]) == [GREY[2].tobytes(), GREY[0].tobytes()]
    model = client.retrieve_instance_metadata(*plain)
    for element, value in [
        (model["7FE00010"], GREY.tobytes()),
        (model["00111001"], BLOB),
        (model["0040A730"]["Value"][0]["00111001"], BLOB),
    ]:
        assert element["BulkDataURI"].startswith(pacs.url)
        assert client.retrieve_bulkdata(element["BulkDataURI"]) == [value]


def test_stored_bytes_are_untouched_and_each_part_names_its_syntax(pacs, stored):
    parts = parts_of(pacs.get(STUDY, headers={"Accept": f'{FILES}; transfer-syntax="*"'}))
    assert sorted(body for _, body in parts) == sorted(stored[1].values())
    for part, body in parts:
        assert part.get_param("transfer-syntax") == read(body).file_meta.TransferSyntaxUID


@pytest.mark.parametrize("name", [name for name, _ in datasets()])
def test_the_default_is_explicit_with_a_header_that_fits(pacs, stored, name):
    """Weasis and 3D Slicer ask like this."""
    source, path = read(stored[1][name]), path_of(stored, name)
    ((part, body),) = parts_of(pacs.get(path, headers={"Accept": FILES}))
    ours = read(body)
    assert int(part["content-length"]) == len(body)
    assert part.get_param("transfer-syntax") == ours.file_meta.TransferSyntaxUID == EXPLICIT
    swapped = not source.file_meta.TransferSyntaxUID.is_little_endian
    changed = {"PixelData", "PhotometricInterpretation", "LossyImageCompression"}
    for element in source:
        if (
            element.keyword not in changed
            and element.tag.element
            and not (swapped and element.VR == "OW")
        ):
            assert ours[element.tag].value == element.value, element.tag
    if "PixelData" in source:
        expected = GREY.astype("u2") % 4096 if name == "jls" else source.pixel_array
        assert_allclose(ours.pixel_array, expected, atol=4 * ("ybr" in name))
        last = source.get("NumberOfFrames", 1)
        ((_, frame),) = parts_of(pacs.get(f"{path}/frames/{last}", headers={"Accept": FRAMES}))
        assert frame == ours.PixelData[len(frame) * (last - 1) :][: len(frame)]
        ((_, pixels),) = parts_of(pacs.get(f"{path}/bulkdata/7FE00010", headers={"Accept": FRAMES}))
        assert pixels == ours.PixelData


SLIM = ", ".join(
    f'multipart/related; type="{kind}"; transfer-syntax={syntax}'
    for kind, syntax in [
        ("image/jls", uid.JPEGLSLossless),
        ("image/jp2", uid.JPEG2000Lossless),
        ("image/jpeg", uid.JPEGBaseline8Bit),
        ("application/octet-stream", EXPLICIT),
    ]
)


@pytest.mark.parametrize(
    ("name", "accept", "kind", "as_stored"),
    [
        ("j2k", f'{FRAMES}; transfer-syntax="*"', "application/octet-stream", True),  # OHIF
        ("j2k", FRAMES.replace('"', "") + "; transfer-syntax=*", "application/octet-stream", True),
        ("j2k", f'{FRAMES}; q=0.5, multipart/related; type="image/jp2"', "image/jp2", True),
        (
            "j2k",
            f'{FRAMES}, multipart/related; type="image/jp2"; q=0.5',
            "application/octet-stream",
            False,
        ),
        ("j2k", "*/*", "application/octet-stream", False),
        ("j2k", SLIM, "image/jp2", True),
        ("jls", SLIM, "image/jls", True),
        ("examples_ybr_color", SLIM, "image/jpeg", True),
        ("rle", SLIM, "application/octet-stream", False),
        ("rle", 'multipart/related; type="*/*"', "image/dicom-rle", True),
    ],
)
def test_frames_are_negotiated(pacs, stored, name, accept, kind, as_stored):
    source = read(stored[1][name])
    ((part, body),) = parts_of(pacs.get(f"{route(source)}/frames/2", headers={"Accept": accept}))
    syntax = source.file_meta.TransferSyntaxUID if as_stored else EXPLICIT
    assert (part.get_content_type(), part.get_param("transfer-syntax")) == (kind, syntax)
    streams = list(generate_frames(source.PixelData, number_of_frames=source.NumberOfFrames))
    decoded = np.moveaxis(COLOUR[1], 2, 0) if name == "rle" else GREY[1]
    assert body == (streams[1] if as_stored else decoded.tobytes())


def test_colour_that_differs_from_the_metadata_is_named(pacs, stored):
    reply = pacs.get(f"{path_of(stored, 'examples_ybr_color')}/frames/1")
    assert "RGB" in reply.headers["warning"]


def test_what_cannot_be_given(pacs, stored):
    path = path_of(stored, "j2k")
    for url, accept in [
        (path, f"{FILES}; transfer-syntax={uid.JPEGBaseline8Bit}"),
        (path, f"{FILES}; q=0"),
        (path, "image/png"),
        (STUDY, "application/dicom"),
        (f"{path}/frames/1", 'multipart/related; type="image/jpeg"'),
        (f"{path}/frames/1,2", "application/octet-stream"),
        (f"{path_of(stored, 'test-SR')}/frames/1", FRAMES),
    ]:
        assert_problem(pacs.get(url, headers={"Accept": accept}), 406)
    for tail in ("frames/4", "frames/1,4", "bulkdata/00111001", "bulkdata/x"):
        assert_problem(pacs.get(f"{path}/{tail}"), 404)


def test_the_requests_of_dwv_weasis_and_volview(pacs, stored):
    study, series, instance = (path := path_of(stored, "j2k")).split("/")[3::2]
    query = f"requestType=WADO&studyUID={study}&seriesUID={series}&objectUID={instance}"
    query += "&contentType=application/dicom"
    for reply in (
        pacs.get(f"/wado?{query}"),
        pacs.get(path, headers={"Accept": "application/dicom"}),
    ):
        assert reply.headers["content-type"].startswith("application/dicom;")
        assert_array_equal(read(reply.content).pixel_array, GREY)
    assert (
        pacs.get(f"/wado?{query}&transferSyntax={uid.JPEG2000Lossless}").content == stored[1]["j2k"]
    )
    assert_problem(pacs.get(f"/wado?{query}&rows=9"), 400, "rows")
    for level, count in [("series", 3), ("instances", 1)]:
        match = pacs.get(f"{STUDY}/{level}?SeriesInstanceUID={series}").json()[0]
        assert (
            len(parts_of(pacs.get(match["00081190"]["Value"][0], headers={"Accept": FILES})))
            == count
        )
    assert len(pacs.get(f"{STUDY}/series/{series}/metadata").json()) == 3
    assert pacs.get(f"{path}/rendered", headers={"Accept": "image/jpeg"}).is_success


def test_links_behind_a_proxy_and_a_prefix_and_who_may_follow_them(stored):
    token, path = {"Authorization": "Bearer t"}, f"/pacs{path_of(stored, 'plain')}"
    with (
        serving(stored[0], workers=1, prefix="/pacs", token="t") as service,
        nginx(service.port) as front,
    ):
        link = front.get(f"{path}/metadata", headers=token).json()[0]["7FE00010"]["BulkDataURI"]
        assert link == f"{str(front.base_url).rstrip('/')}{path}/bulkdata/7FE00010"
        assert front.get(link).status_code == 401
        for query, status in [("", 403), ("&retrieve=true", 200)]:
            signed = front.post(f"/pacs/sign?studyUID=2.25.1{query}", headers=token).json()
            given = {"signature": signed["signature"]}
            assert front.get(f"{path}/rendered", params=given).is_success
            for url in (link, path, f"{path}/frames/1", f"/pacs{STUDY}"):
                assert front.get(url, params=given).status_code == status
            other = front.get("/pacs/dicomweb/studies/2.25.2", params=given)
            assert other.status_code == 403


def test_retrieval_can_be_turned_off(stored):
    path = path_of(stored, "plain")
    with serving(stored[0], workers=1, retrieve="false") as server:
        for url in (STUDY, path, f"{path}/frames/1", f"{path}/bulkdata/7FE00010"):
            assert_problem(server.get(url), 403, "SINCLAIR_RETRIEVE")
        assert "BulkDataURI" not in server.get(f"{path}/metadata").text
        assert "00081190" not in server.get("/dicomweb/studies").text


def test_a_failure_never_ends_as_a_whole_reply(tmp_path):
    good = list(generate_frames(coded(GREY, uid.JPEG2000Lossless).PixelData, number_of_frames=3))
    broken = compressed(image(GREY, frames=True), uid.JPEG2000Lossless, [*good[:2], good[2][:60]])
    video = compressed(image(COLOUR, frames=True), uid.MPEG4HP41, [b"film"])
    cut = image(GREY, frames=True)
    save(broken, tmp_path / "broken"), save(video, tmp_path / "video")
    (tmp_path / "cut").write_bytes(to_bytes(cut)[:-100])
    untidy = coded(GREY, uid.JPEG2000Lossless)
    (tmp_path / "with no delimiter").write_bytes(to_bytes(untidy)[:-8])
    with serving(tmp_path, workers=1) as server:
        assert_array_equal(read(parts_of(server.get(route(untidy)))[0][1]).pixel_array, GREY)
        assert_problem(server.get(route(cut)), 422, "truncated")
        assert_problem(server.get(route(video)), 406, "transfer-syntax=*")
        as_stored = {"Accept": "application/dicom; transfer-syntax=*"}
        assert server.get(route(video), headers=as_stored).content == to_bytes(video)
        with socket.create_connection(("127.0.0.1", server.port)) as client:
            client.sendall(f"GET {route(broken)} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            reply = client.makefile("rb").read()
        assert reply.startswith(b"HTTP/1.1 200")
        assert not reply.endswith(b"0\r\n\r\n")


def test_an_overshoot_of_bits_stored_does_not_break_off_a_download(tmp_path):
    pixels = np.random.default_rng(0).integers(4080, 4096, (3, 16, 16), "u2")
    pixels[0] //= 2
    streams = [imagecodecs.jpegls_encode(frame, 3) for frame in pixels]
    decoded = np.array([imagecodecs.jpegls_decode(stream) for stream in streams])
    assert decoded.max() > 4095
    dataset = compressed(image(pixels, frames=True, BitsStored=12), uid.JPEGLSNearLossless, streams)
    with serving(save(dataset, tmp_path / "lossy"), workers=1) as server:
        ours = read(parts_of(server.get(route(dataset)))[0][1])
        frames = parts_of(server.get(f"{route(dataset)}/frames/1,2,3"))
    assert ours.BitsStored == 12
    assert ours.PixelData == b"".join(body for _, body in frames) == decoded.clip(0, 4095).tobytes()


def test_a_files_transfer_syntax_stays_text_in_a_header():
    assert str(Offer("a/b", "1.2\r\nX: y")) == "a/b; transfer-syntax=1.2%0D%0AX%3A%20y"


@pytest.mark.parametrize(("name", "support"), [("h2", 2), ("w3", 3)])
def test_the_table_of_a_kernel(server, name, support):
    table = server.get(f"/kernels/{name}/ilut?q=8").json()
    distances = np.arange(8)[:, None] / 8 - np.arange(1 - support, support + 1)
    expected = [[reference.kernel(name, distance) for distance in row] for row in distances]
    assert_allclose(table["weights"], expected, atol=1e-6)
    assert_problem(server.get(f"/kernels/{name}/ilut?q=0"), 400, "q must")
    assert_problem(server.get("/kernels/h0/ilut"), 404)
