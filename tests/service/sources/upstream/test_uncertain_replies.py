"""What an upstream cannot give for certain is an error, or comes another way."""

import asyncio
import gzip
import random
import time
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qs, unquote_plus

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pydicom import uid

from sinclair_engine.display.icc import _standard
from sinclair_service.errors import UpstreamError
from sinclair_service.sources.upstream.multipart import only_part
from tests.support.codings import coded
from tests.support.dialects import Azure, Dcm4chee, Standard
from tests.support.files import image, item, route, save, to_bytes
from tests.support.mock_pacs import as_json, mock_pacs, multipart
from tests.support.peers import eventually
from tests.support.server import assert_problem, parts_of, serving

GREY = np.random.default_rng(0).integers(0, 256, (30, 8, 8), "u1")
COLOUR = np.random.default_rng(0).integers(0, 256, (2, 8, 8, 3), "u1")


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    (token := tmp_path_factory.mktemp("secrets") / "token").write_text("first\n")
    settings = {"upstream_token_file": token, "max_fetch_mb": 32, "read_ahead": 0, "workers": 1}
    with mock_pacs() as pacs, serving(pacs.url, **settings) as front:
        front.token_file = token
        yield pacs, front


@pytest.fixture
def behind(pair):
    def behind(dialect, *datasets):
        pair[0].reset()
        pair[0].meddle = dialect(map(to_bytes, datasets)).answer
        return pair

    return behind


def test_a_list_that_falls_short_of_its_count_is_an_error(behind):
    class Capped(Standard):
        def paged(self, models, offset, limit):
            return models[:11][offset:]

        def metadata(self, uids, held):
            return super().metadata(uids, held[:20])

    _, front = behind(Capped, *map(image, GREY))
    for tail in ("instances", "rendered", "thumbnail"):
        assert_problem(
            front.get(f"/dicomweb/studies/2.25.1/series/2.25.1.1/{tail}"), 502, "20 of 30"
        )


def test_metadata_says_that_a_garbled_name_could_not_be_restored(behind):
    class NoFiles(Standard):
        def instance(self, stored):
            return 404, {}, b""

    _, front = behind(NoFiles, garbled := image(GREY[0], PatientName="M?ller^J?rg"))
    assert front.get(f"{route(garbled)}/metadata").headers["x-warning-codes"] == "name-garbled"


def test_decompressed_colour_is_never_guessed(behind):
    class NoOtherWay(Dcm4chee):
        def frame(self, stored, index, accept):
            return super().frame(stored, index, "octet-stream")

    class NoInstances(NoOtherWay):
        def instance(self, stored):
            return 404, {}, b""

    _, front = behind(NoOtherWay, cine := coded(COLOUR, uid.RLELossless))
    assert_array_equal(front.picture(f"{route(cine)}/frames/2/rendered"), COLOUR[1])
    behind(NoInstances, cine := coded(COLOUR, uid.RLELossless))
    assert_problem(front.get(f"{route(cine)}/frames/2/rendered"), 502, "for certain")


def test_a_passing_failure_does_not_cost_the_profile(behind, tmp_path):
    class FailsOnce(Azure):
        failed = False

        def instance(self, stored):
            failed, self.failed = self.failed, True
            return super().instance(stored) if failed else (500, {}, b"")

    cine = image(COLOUR, frames=True, ICCProfile=_standard("adobergb"))
    (_, front), path = behind(FailsOnce, cine), f"{route(cine)}/frames/2/rendered"
    assert_problem(front.get(path), 502, "500")
    with serving(save(cine, tmp_path / "cine"), workers=1) as folder:
        assert_array_equal(front.picture(path), folder.picture(path))


def test_a_file_past_the_limit_gives_its_header_for_what_the_metadata_lacks(behind, tmp_path):
    frames = np.tile(COLOUR, (50, 64, 64, 1))
    icon = item(("PixelData", "OB", bytes(64)), Rows=8, Columns=8)
    slide = image(frames, frames=True, ICCProfile=_standard("adobergb"), IconImageSequence=[icon])
    _, front = behind(Azure, slide)
    with serving(save(slide, tmp_path / "slide"), workers=1) as folder:
        ours, theirs = (s.picture(f"{route(slide)}/frames/100/rendered") for s in (folder, front))
    assert_array_equal(ours, theirs)
    assert (ours != frames[-1]).any()


def test_the_next_slice_takes_one_fetch_and_only_from_the_study_asked_for(behind):
    first, second = (image(pixels, SeriesInstanceUID="2.25.1.5") for pixels in GREY[:2])
    other = image(GREY[2], StudyInstanceUID="2.25.2", SeriesInstanceUID="2.25.1.5")
    other.ReferencedStudySequence = [item(StudyInstanceUID="2.25.1")]

    class IgnoresThePath(Standard):
        def answer(self, request):
            if other.SOPInstanceUID in request.path:
                request.path = request.path.replace("studies/2.25.1/", "studies/2.25.2/")
            return super().answer(request)

    pacs, front = behind(IgnoresThePath, first, second, other)
    front.picture(f"{route(first)}/rendered")
    pacs.paths.clear()
    assert_array_equal(front.picture(f"{route(second)}/rendered"), GREY[1])
    assert len(pacs.paths) == 1
    assert_problem(
        front.get(route(other).replace("2.25.2", "2.25.1", 1) + "/rendered"), 502, "another"
    )


def test_a_request_that_joins_a_fetch_is_not_bound_by_its_size_limit(behind):
    """After a small slice the next is fetched unasked, up to 16 MiB. A retrieval may take more."""
    small = image(GREY[0], SeriesInstanceUID="2.25.1.6")
    large = image(GREY[1], ("DataSetTrailingPadding", "OB", bytes(17 << 20)))
    large.SeriesInstanceUID = small.SeriesInstanceUID
    pacs, front = behind(Standard, small, large)
    front.picture(f"{route(small)}/rendered")
    answer = pacs.meddle
    pacs.paths.clear()
    pacs.meddle = lambda request: time.sleep(1 if len(pacs.paths) == 1 else 0) or answer(request)
    with ThreadPoolExecutor(1) as thread:
        picture = thread.submit(front.picture, f"{route(large)}/rendered")
        eventually(lambda: pacs.paths)
        ((_, file),) = parts_of(front.get(route(large)))
    assert file == to_bytes(large)
    assert_array_equal(picture.result(), GREY[1])


@pytest.mark.parametrize(
    ("warning", "query", "codes"),
    [
        ("", "", ""),
        ("", "orderby=x", "unknown-parameter"),
        ("", "00091001=x&limit=2", "key-unchecked"),
        ("", "limit=1", "more-results"),
        ("", "StudyDate=20260102-20260101", "range-reversed"),
        ("There are 7 additional results that can be requested", "limit=1", "more-results"),
        ("The fuzzymatching parameter is not supported", "limit=2", "upstream-warning"),
    ],
)
def test_a_search_gives_the_codes_of_its_warnings(behind, warning, query, codes):
    class Warns(Standard):
        ignored = ("",)  # a private tag has no keyword

        def answer(self, request):
            status, headers, body = super().answer(request)
            return status, headers | ({"Warning": f'299 pacs "{warning}"'} if warning else {}), body

    _, front = behind(Warns, *(image(GREY[n], StudyInstanceUID=f"2.25.{n}") for n in (1, 2)))
    given = front.get(f"/dicomweb/studies?{query}").headers.get("x-warning-codes", "")
    assert set(given.split(", ")) == {codes}


def test_credentials_go_only_to_the_root_and_are_read_anew(behind):
    pacs, front = behind(Standard)
    seen = []

    def meddle(request):
        seen.append((request.path.partition("?")[0], request.headers["authorization"]))
        return (302, {"Location": away}, b"") if len(seen) % 2 else as_json([])

    pacs.meddle = meddle
    for token, away in [("first", "/other/studies"), ("second", "/dicom-web/%2e%2e/other")]:
        front.token_file.write_text(token)
        assert front.get("/dicomweb/studies").json() == []
        assert [credential for _, credential in seen[-2:]] == [f"Bearer {token}", None], away
    front.token_file.write_text("")
    front.get("/dicomweb/studies")
    assert seen[-2][1] == "Bearer second"


def test_gzip_that_is_not_announced_or_is_cut_short(behind):
    pacs, front = behind(Standard)
    for cut in (None, -6):
        dataset = pacs.add(image(GREY[0]))
        status, headers, body = multipart(to_bytes(dataset))
        reply = status, headers, gzip.compress(body)[:cut]
        pacs.meddle = lambda request, reply=reply: None if "metadata" in request.path else reply
        answer = front.get(f"{route(dataset)}/rendered")
        assert answer.status_code == (502 if cut else 200)


@pytest.mark.parametrize("in_body", [False, True])
def test_a_client_secret_with_odd_characters(in_body):
    secret, asked = "a+b c%:/", []

    def provider(request):
        given = request.headers["authorization"] or ""
        if request.path != "/token":
            return as_json([]) if given == "Bearer t" else (401, {}, b"")
        asked.append(form := parse_qs(request.body.decode()))
        header = list(map(unquote_plus, b64decode(given[6:]).decode().split(":")))
        body = form.get("client_id", []) + form.get("client_secret", [])
        right = (body if in_body else header) == ["id", secret] and not (given and body)
        return as_json({"access_token": "t", "expires_in": 0}) if right else (401, {}, b"")

    with mock_pacs() as pacs:
        pacs.meddle = provider
        oauth = {"token_url": f"{pacs.origin}/token", "client_id": "id", "client_secret": secret}
        settings = {f"upstream_{name}": value for name, value in oauth.items()}
        with serving(pacs.url, workers=1, **settings) as front:
            assert [front.get("/dicomweb/studies").status_code for _ in "12"] == [200, 200]
    assert len(asked) == 2 + in_body


UNTIDY = [
    ('multipart/related; boundary="b 1"', b"--b 1\r\nContent-Type: x\r\n\r\n%b\r\n--b 1--\r\n"),
    ("Multipart/Related", b"\r\n--b1\r\ncontent-type:x\r\nA: b\r\n\r\n%b\r\n--b1--"),
    ("multipart/related; Boundary=b1", b"a preamble\r\n--b1 \r\n\r\n%b\r\n--b1--\r\nan epilogue"),
    ("multipart/related; boundary=--b1", b"--b1\nContent-Type: x\n\n%b\n--b1--\n"),
    ("application/octet-stream", b"--b1\r\nContent-Type: x\r\n\r\n%b\r\n--b1--"),
]


@pytest.mark.parametrize(("kind", "form"), UNTIDY)
def test_untidy_multipart_in_any_pieces(kind, form):
    pick = random.Random(0)

    async def part_of(body):
        async def pieces():
            at = 0
            while at < len(body):
                yield body[at : (at := at + pick.randint(1, 90))]

        async def write(piece):
            written.extend(piece)

        written = bytearray()
        await only_part(kind, pieces(), write)
        return written

    for _ in range(100):
        content = bytes(pick.choices(b"\r\n-b\0", k=pick.randrange(900)))
        assert asyncio.run(part_of(form % content)) == content
        with pytest.raises(UpstreamError):
            asyncio.run(part_of((form % content).rpartition(b"1--")[0] + b"1"))
