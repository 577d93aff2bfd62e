"""Slow, dead and misbehaving upstreams, and the ways of proving ourselves to one."""

import base64
import ssl
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support.files import decode, image, item, route, to_bytes
from tests.support.mock_pacs import as_json, mock_pacs, multipart
from tests.support.peers import certificate, free_port
from tests.support.server import assert_problem, parts_of, serving

CINE = np.random.default_rng(0).integers(0, 256, (5, 40, 40), "u1")
STILL = CINE[0]


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    spool = tmp_path_factory.mktemp("spool")
    settings = {
        "upstream_timeout": 3,
        "upstream_token": "t0ken",
        "max_fetch_mb": 1,
        "revalidate_seconds": 2,
    }
    with (
        mock_pacs() as pacs,
        serving(pacs.url, **settings, read_ahead=0, env={"TMPDIR": str(spool)}) as front,
    ):
        yield pacs, front
    assert not list(spool.iterdir())


@pytest.fixture
def pacs(pair):
    pair[0].reset()
    return pair[0]


@pytest.fixture
def front(pair):
    return pair[1]


def test_one_fetch_serves_all_the_tiles_of_one_frame_of_many(pacs, front):
    path = route(pacs.add(image(CINE, frames=True)))
    pacs.meddle = lambda request: time.sleep(0.1)
    with ThreadPoolExecutor(16) as threads:
        tiles = list(
            threads.map(
                lambda n: front.picture(f"{path}/frames/4/tiles/1/{n % 4}/{n // 4}", tilesize=10),
                range(16),
            )
        )
    assert_array_equal(np.block([tiles[n : n + 4] for n in range(0, 16, 4)]), CINE[3])
    assert [asked.partition(path[9:])[2] for asked in pacs.paths] == ["/metadata", "/frames/4"]


def test_an_unchanged_instance_is_confirmed_and_stays_a_hit(pacs, front):
    path, seen = f"{route(pacs.add(image(STILL)))}/rendered", []
    etag = front.get(path).headers["etag"]
    pacs.meddle = lambda request: seen.append(
        (request.headers["authorization"], request.headers["if-none-match"])
    )
    time.sleep(2)
    again = front.get(path)
    assert (again.headers["x-cache"], again.headers["etag"]) == ("hit", etag)
    assert seen[-1][0] == "Bearer t0ken"
    assert seen[-1][1]
    time.sleep(2)
    pacs.meddle = lambda request: (500, {}, b"")
    assert_problem(front.get(path, headers={"If-None-Match": etag}), 502, "500")


WHOLE = multipart(to_bytes(image(STILL)))


@pytest.mark.parametrize(
    ("reply", "status", "words"),
    [
        ((500, {}, b"Test^Pattern"), 502, "status 500"),
        ((401, {}, b""), 502, "credentials"),
        ((404, {}, b""), 404, "upstream"),
        ((503, {"Retry-After": 3600}, b""), 502, "unavailable"),
        ((200, {"Content-Type": "text/html"}, b"<form>"), 502, "text"),
        ((200, WHOLE[1], WHOLE[2][:-30]), 502, "cut short"),
        ((200, WHOLE[1] | {"Content-Length": 99999}, WHOLE[2]), 502, "broke off"),
        ("hang up", 502, "broke off"),
        (multipart(b"a", b"b"), 502, "several parts"),
        (multipart(bytes(2 << 20)), 413, "limit"),
        (multipart(b"not DICOM"), 422, "not DICOM"),
        (WHOLE, 502, "another instance"),
        ((302, {"Location": "/loop"}, b""), 502, "loop"),
    ],
    ids=range(13),
)
def test_a_bad_reply_is_an_error_with_its_cause(pacs, front, reply, status, words):
    pacs.meddle = lambda request: None if request.path.endswith("metadata") else reply
    answer = front.get(f"{route(pacs.add(image(STILL)))}/rendered")
    assert_problem(answer, status, words)
    assert "Pattern" not in answer.text + front.log
    assert len(pacs.paths) <= 7


@pytest.mark.parametrize("body", [{"a": 1}, [5], [{"00080018": {"Value": ["9.9"]}}]])
def test_nonsense_for_metadata(pacs, front, body):
    pacs.meddle = lambda request: as_json(body)
    assert_problem(front.get(f"{route(image(STILL))}/rendered"), 502)


def test_a_slow_upstream_is_a_504(pacs, front):
    pacs.meddle = lambda request: time.sleep(4)
    assert_problem(front.get("/dicomweb/studies"), 504, "in time")


def test_retry_after_is_honoured(pacs, front):
    times = []

    def busy_once(request):
        times.append(time.monotonic())
        return (429, {"Retry-After": 1}, b"") if len(times) == 1 else None

    pacs.meddle = busy_once
    assert_array_equal(front.picture(f"{route(pacs.add(image(STILL)))}/rendered"), STILL)
    assert times[1] - times[0] >= 0.99


@pytest.mark.parametrize(("pixels", "refused"), [(CINE, "/frames/1"), (CINE[:1], "")])
def test_frames_and_whole_instances_stand_in_for_each_other(pacs, front, pixels, refused):
    dataset = pacs.add(image(pixels, frames=True))
    pacs.meddle = lambda request: (
        request.path.endswith(dataset.SOPInstanceUID + refused) and (406, {}, b"")
    )
    assert_array_equal(front.picture(f"{route(dataset)}/rendered"), STILL)


def test_only_the_configured_origin_is_followed(pacs, front):
    table = np.arange(255, -1, -1, dtype="<u2").tobytes()
    lut = [item(("LUTDescriptor", "US", [256, 0, 8]), ("LUTData", "OW", table))]
    with mock_pacs() as other:
        for origin, whole in [(pacs.origin, False), (other.origin, True)]:
            dataset = pacs.add(image(CINE, frames=True, VOILUTSequence=lut))
            model = pacs.model(dataset)
            model["00283010"]["Value"][0]["00283006"] = {"vr": "OW", "BulkDataURI": f"{origin}/old"}
            replies = {
                "metadata": as_json([model]),
                "old": (307, {"Location": "/bulk"}, b""),
                "bulk": multipart(table),
            }
            pacs.meddle = lambda request, replies=replies: replies.get(request.path.split("/")[-1])
            assert_array_equal(front.picture(f"{route(dataset)}/frames/2/rendered"), 255 - CINE[1])
            assert pacs.paths[-1].endswith(dataset.SOPInstanceUID) == whole
        pacs.meddle = lambda request: (302, {"Location": other.url}, b"")
        assert_problem(front.get("/dicomweb/studies"), 502, "another origin")
        assert not other.paths


@pytest.mark.parametrize(
    "path",
    [
        "/dicomweb/studies/%2e%2e/series",
        "/dicomweb/studies/1.2%3Fx=1/metadata",
        "/dicomweb/studies?StudyInstanceUID=1.2%26x",
        "/wado?requestType=WADO&studyUID=1&seriesUID=2&objectUID=3/../../tools",
        "/wado?requestType=WADO&studyUID=1&seriesUID=2&objectUID=3%0A",
    ],
)
def test_only_uids_reach_the_upstream(pacs, front, path):
    assert_problem(front.get(path), 400, "UID")
    assert not pacs.paths


def test_capped_pages_are_followed_and_searches_passed_on(pacs, front):
    for number in (3, 1, 4, 0, 2):
        pacs.add(image(CINE[number], InstanceNumber=number))
    parts = parts_of(
        front.get("/dicomweb/studies/2.25.1/series/2.25.1.1/rendered?accept=image/png")
    )
    assert_array_equal([decode(body) for _, body in parts], CINE)
    pacs.meddle = lambda request: (204, {"Warning": '299 pacs "capped"'}, b"")
    found = front.get("/dicomweb/studies", params={"PatientName": "a&b=c*"})
    assert (found.json(), found.headers["warning"]) == ([], '299 sinclair "capped"')
    assert pacs.paths[-1] == "/dicom-web/studies?PatientName=a%26b%3Dc%2A"


def test_a_dead_upstream():
    with serving(f"http://name:hunter2@127.0.0.1:{free_port()}/dicom-web", workers=1) as front:
        assert_problem(front.get("/dicomweb/studies"), 502, "cannot be reached")
        assert front.get("/readyz").status_code == 200
        assert "hunter2" not in front.log
        assert 'upstream_requests_total{outcome="failed"} 1' in front.get("/metrics").text


def test_oauth2_over_mutual_tls(tmp_path):
    (theirs, their_key), (ours, our_key) = (
        certificate(tmp_path, "pacs"),
        certificate(tmp_path, "us"),
    )
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=ours)
    tls.load_cert_chain(theirs, their_key)
    tls.verify_mode, issued, revoked = ssl.CERT_REQUIRED, [], set()

    def guard(request):
        given = request.headers["authorization"]
        if request.path == "/token" and given == f"Basic {base64.b64encode(b'id:secret').decode()}":
            assert request.body == b"grant_type=client_credentials&scope=read"
            issued.append(f"token{len(issued)}")
            return as_json({"access_token": issued[-1], "expires_in": 3600})
        return (
            as_json([])
            if given.removeprefix("Bearer ") in set(issued) - revoked
            else (401, {}, b"")
        )

    with mock_pacs(tls) as pacs:
        pacs.meddle = guard
        oauth = {
            "token_url": f"{pacs.origin}/token",
            "client_id": "id",
            "client_secret": "secret",
            "scope": "read",
        }
        settings = {
            f"upstream_{k}": v for k, v in (oauth | {"certificate": ours, "key": our_key}).items()
        }
        with serving(pacs.url, workers=1, upstream_ca=theirs, **settings) as front:
            assert [front.get("/dicomweb/studies").status_code for _ in "12"] == [200, 200]
            revoked.add("token0")
            assert front.get("/dicomweb/studies").status_code == 200
            assert issued == ["token0", "token1"]
        with serving(pacs.url, workers=1, **settings) as front:
            assert_problem(front.get("/dicomweb/studies"), 502, "TLS")
