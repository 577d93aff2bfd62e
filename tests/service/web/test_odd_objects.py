"""One odd object does not spoil a study's download or pictures, and what is left out is named."""

import io
import random
import time

import httpx
import numpy as np
import pydicom
import pytest
from dicomweb_client import DICOMwebClient
from pydicom import uid

from tests.support.codings import coded
from tests.support.dialects import Standard
from tests.support.files import compressed, decode, image, save, to_bytes
from tests.support.mock_pacs import mock_pacs
from tests.support.odd_objects import (
    flat,
    pdf,
    place,
    report,
    too_few_pixels,
    unknown_syntax,
    video,
)
from tests.support.orthanc import orthanc
from tests.support.server import assert_problem, parts_of, serving

FILES, EXPLICIT = 'multipart/related; type="application/dicom"', uid.ExplicitVRLittleEndian
LONG = range(1, 41)  # too many instances to be fetched from an upstream before the first byte


def jpeg_ls(*where):
    return coded(np.full((1, 8, 8), where[2], "u1"), uid.JPEGLSLossless, **place(*where))


def corrupt(*where):
    return compressed(flat(*where), uid.JPEGLSLossless, [b"\xff\xd8\xff\xf7 no picture"])


DATASETS = [
    *(video(1, 1, 1), flat(1, 2, 10), jpeg_ls(1, 2, 20), report(1, 3, 1), pdf(1, 4, 1)),
    video(1, 5, 1, syntax=uid.MPEG2MPML, photometric="MONOCHROME2"),
    *(flat(2, 1, 10), unknown_syntax(2, 1, 20), too_few_pixels(2, 1, 30), flat(2, 1, 40)),
    *(too_few_pixels(2, 2, 1), unknown_syntax(2, 3, 1)),
    *(corrupt(3, 1, 1), flat(3, 1, 10), flat(3, 2, 10), corrupt(3, 2, 20)),
    *(flat(4, 1, number) for number in LONG),
    *(video(4, 1, 100 + number, photometric="RGB") for number in LONG),
    *(flat(5, 1, 10), image(np.zeros((1100, 1000), "u1"), **place(5, 1, 20))),
]
SETTINGS = {"workers": 1, "read_ahead": 0, "max_frame_megapixels": 1}


class NamesNoSyntax(Standard):
    names_syntax = False


@pytest.fixture(scope="module", params=["folder", "Orthanc", "mock"])
def pacs(request, tmp_path_factory):
    if request.param == "folder":
        folder = tmp_path_factory.mktemp("odd")
        for dataset in DATASETS:
            save(dataset, folder / dataset.SOPInstanceUID)
        with serving(folder, **SETTINGS) as server:
            yield server
    elif request.param == "Orthanc":
        with orthanc() as peer, serving(peer.dicomweb, **SETTINGS) as server:
            for dataset in DATASETS:
                peer.store(to_bytes(dataset))
            yield server
    else:
        with mock_pacs() as peer, serving(peer.url, **SETTINGS) as server:
            peer.meddle = NamesNoSyntax(map(to_bytes, DATASETS)).answer
            yield server


def get(server, path, syntax=None):
    accept = f"{FILES}; transfer-syntax={syntax}" if syntax else "*/*"
    study, _, rest = path.partition("/")
    return server.get(
        f"/dicomweb/studies/2.25.{study}/{rest}".rstrip("/"), headers={"Accept": accept}
    )


def syntaxes(reply, status=200):
    """By the end of the SOP Instance UID."""
    found = {}
    for part, body in parts_of(reply, status):
        dataset = pydicom.dcmread(io.BytesIO(body))
        assert int(part["content-length"]) == len(body)
        assert part.get_param("transfer-syntax") == dataset.file_meta.TransferSyntaxUID
        found[dataset.SOPInstanceUID.split(".", 3)[3]] = dataset.file_meta.TransferSyntaxUID
    return found


def levels(reply, status=200):
    return [decode(body).flat[0] for _, body in parts_of(reply, status)]


@pytest.mark.parametrize("syntax", [None, EXPLICIT])
def test_a_video_is_downloaded_as_stored_and_the_rest_as_asked(pacs, syntax):
    reply = get(pacs, "1", syntax)
    rest = dict.fromkeys(("2.10", "2.20", "3.1", "4.1"), EXPLICIT)
    assert syntaxes(reply) == {"1.1": uid.MPEG4HP41, "5.1": uid.MPEG2MPML, **rest}
    part, body = parts_of(reply)[0]
    assert (body, "as it is stored" in part["warning"]) == (to_bytes(DATASETS[0]), True)
    assert syntaxes(get(pacs, "1/series/2.25.1.1", syntax)) == {"1.1": uid.MPEG4HP41}


def test_what_is_not_stored_in_the_syntax_asked_for_is_left_out(pacs):
    reply = get(pacs, "1", uid.JPEGLSLossless)
    assert set(syntaxes(reply, 206)) == {"1.1", "2.20", "3.1", "4.1", "5.1"}
    assert "transfer-syntax=* were left out (1): 2.25.1.2.10" in reply.headers["warning"]
    assert_problem(get(pacs, "1", uid.JPEG2000), 406, "transfer-syntax=*")


def test_pictures_pass_over_videos_and_documents(pacs):
    reply = get(pacs, "1/rendered")
    assert levels(reply) == [10, 20]
    assert "videos were left out (2): 2.25.1.1.1 2.25.1.5.1" in reply.headers["warning"]
    assert "without pixel data were left out (2)" in reply.headers["warning"]
    assert "warning" not in get(pacs, "1/series/2.25.1.2/rendered").headers
    assert pacs.picture("/dicomweb/studies/2.25.1/thumbnail")[0, 0] == 20
    for resource in ("rendered", "thumbnail"):
        assert_problem(get(pacs, f"1/series/2.25.1.5/{resource}"), 422, "video")
        assert_problem(get(pacs, f"1/series/2.25.1.4/{resource}"), 406, "no image")


def test_more_videos_than_can_be_fetched_beforehand(pacs):
    assert len(syntaxes(get(pacs, "4"))) == 2 * len(LONG)
    reply = get(pacs, "4/rendered")
    assert levels(reply) == list(LONG)
    heads = [reply.headers, *(part for part, _ in parts_of(reply))]
    assert any("videos were left out (40)" in head.get("warning", "") for head in heads)


def test_files_known_to_be_damaged_are_left_out(pacs):
    download, pictures = get(pacs, "2"), get(pacs, "2/rendered")
    assert (set(syntaxes(download, 206)), levels(pictures, 206)) == ({"1.10", "1.40"}, [10, 40])
    for reply in (download, pictures):
        assert "corrupt files were left out (2): 2.25.2.1.30 2.25.2.2.1" in reply.headers["warning"]
        assert "(2): 2.25.2.1.20 2.25.2.3.1" in reply.headers["warning"]
    assert set(syntaxes(get(pacs, "2", "*"), 206)) == {"1.10", "1.20", "1.40", "3.1"}
    assert len(DICOMwebClient(f"{pacs.url}/dicomweb").retrieve_study("2.25.2")) == 2
    assert pacs.picture("/dicomweb/studies/2.25.2/thumbnail")[0, 0] == 40
    assert len(get(pacs, "2/metadata").json()) == 6


def test_nothing_left_is_an_error(pacs):
    for resource in ("", "rendered", "thumbnail"):
        assert_problem(get(pacs, f"2/series/2.25.2.2/{resource}"), 422, "truncated")
    assert_problem(get(pacs, "2/series/2.25.2.3"), 406, "transfer-syntax=*")
    assert_problem(get(pacs, "2/series/2.25.2.3/rendered"), 422, "unknown transfer syntax")


def test_a_corrupt_frame_is_left_out_only_before_the_first_byte(pacs):
    assert set(syntaxes(get(pacs, "3/series/2.25.3.1"), 206)) == {"1.10"}
    assert levels(get(pacs, "3/series/2.25.3.1/rendered"), 206) == [10]
    for resource in ("", "rendered"):
        with pytest.raises(httpx.RemoteProtocolError):
            get(pacs, f"3/series/2.25.3.2/{resource}")


def test_a_frame_past_the_limit_is_not_rendered(pacs):
    reply = get(pacs, "5/rendered")
    assert (levels(reply, 206), "size limit" in reply.headers["warning"]) == ([10], True)
    assert set(syntaxes(get(pacs, "5"))) == {"1.10", "1.20"}


def test_a_file_cut_anywhere_after_its_uids_is_named(tmp_path):
    pick, cut = random.Random(0), range(10, 34)
    for study in cut:
        save(flat(study, 1, 10), tmp_path / f"{study} whole")
        data = to_bytes(pick.choice([flat, jpeg_ls, video, pdf])(study, 1, 20))
        # From inside Rows, or inside the document, to before the last fragment ends.
        start = max(data.find(b"\x28\0\x10\0US"), data.find(b"%PDF")) + 1
        (tmp_path / f"{study} cut").write_bytes(data[: pick.randrange(start, len(data) - 10)])
    whole_copy = save(pdf(1, 1, 1), tmp_path / "whole copy").read_bytes()
    (tmp_path / "cut copy").write_bytes(whole_copy[:-50])
    (tmp_path / "no delimiter").write_bytes(to_bytes(jpeg_ls(1, 2, 7))[:-8])
    with serving(tmp_path, workers=1) as server:
        for study in cut:
            download, pictures = get(server, f"{study}"), get(server, f"{study}/rendered")
            assert (set(syntaxes(download, 206)), levels(pictures, 206)) == ({"1.10"}, [10])
            named = f"corrupt files were left out (1): 2.25.{study}.1.20"
            assert named in download.headers["warning"]
            metadata = get(server, f"{study}/series/2.25.{study}.1/metadata")
            assert metadata.status_code == 200
            assert len(metadata.json()) + (named in metadata.headers.get("warning", "")) == 2
        assert set(syntaxes(get(server, "1"))) == {"1.1", "2.7"}
        assert levels(get(server, "1/rendered")) == [7]


def test_a_slow_upstream_does_not_hold_up_the_first_byte_and_its_failure_is_no_omission():
    class Slow(Standard):
        def instance(self, stored):
            if stored.dataset.SeriesNumber == 2:
                time.sleep(8)
            return (500, {}, b"") if stored.dataset.SeriesNumber == 3 else super().instance(stored)

    datasets = [flat(1, 1, 1), *(flat(1, 2, n) for n in range(9)), flat(2, 1, 1), flat(2, 3, 1)]
    with mock_pacs() as peer, serving(peer.url, workers=1) as server:
        peer.meddle, started = Slow(map(to_bytes, datasets)).answer, time.monotonic()
        with server.stream("GET", "/dicomweb/studies/2.25.1") as reply:
            assert reply.status_code == 200
            assert time.monotonic() - started < 6
        with pytest.raises(httpx.RemoteProtocolError):
            get(server, "2")


def test_a_truncated_cine_is_its_series_thumbnail_only_if_nothing_else_is(tmp_path):
    frames = [np.full((8, 8), level, "u1") for level in (1, 2, 3)]
    for series in (1, 2):
        cine = image(frames, frames=True, Modality="US", **place(1, series, 1))
        (tmp_path / f"cine{series}").write_bytes(to_bytes(cine)[:-10])
    save(flat(1, 2, 20), tmp_path / "still")
    with serving(tmp_path, **SETTINGS) as server:
        paths = (f"/dicomweb/studies/2.25.1/series/2.25.1.{n}/thumbnail" for n in (1, 2))
        assert [server.picture(path)[0, 0] for path in paths] == [1, 20]
