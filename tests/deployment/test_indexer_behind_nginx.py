"""One indexer, and two replicas behind nginx. One has Compose's settings, and one Kubernetes'."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import httpx
import pytest

from tests.support.deployment import (
    INDEXER_TOKEN,
    READER_TOKEN,
    compose_environment,
    deployed,
    kubernetes_environment,
)
from tests.support.files import decode, route, save
from tests.support.mixed_folder import fill, large
from tests.support.nginx import nginx
from tests.support.odd_objects import flat
from tests.support.peers import eventually, free_port
from tests.support.server import assert_problem, parts_of

STUDIES = "/dicomweb/studies"
COMPARED_HEADERS = ("etag", "warning", "x-warning-codes", "retry-after")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The first replica confirms its files after a second. The second waits as shipped."""
    root, port = tmp_path_factory.mktemp("site"), free_port()
    (folder := root / "dicom").mkdir()
    with ExitStack() as stack:
        site = SimpleNamespace(folder=folder, running=stack.enter_context(ExitStack()))

        def start_indexer(**changes):
            site.running.close()
            shipped = compose_environment("indexer")
            starting = deployed(shipped, folder, INDEXER_TOKEN, port=port, **changes)
            site.indexer = site.running.enter_context(starting)

        def replica(environment, **changes):
            address = f"http://127.0.0.1:{port}"
            return stack.enter_context(deployed(environment, address, READER_TOKEN, **changes))

        in_a_pod = kubernetes_environment(root, "sinclair.yaml", "indexer/replicas.yaml")
        site.prompt = replica(compose_environment("indexer-replica"), revalidate_seconds=1)
        site.patient = replica(in_a_pod, read_ahead=0)
        site.paths, site.start_indexer = fill(folder), start_indexer
        start_indexer()
        for server in (site.indexer, site.prompt, site.patient):
            server.wait_for("is ready")
        site.front = stack.enter_context(nginx(site.prompt.port, site.patient.port))
        site.front.headers["Authorization"] = f"Bearer {READER_TOKEN}"
        yield site


def essence(client, path, **options):
    """All of a reply but its server's address and its boundary."""
    reply = client.get(path, **options)
    body = reply.content.replace(str(client.base_url).rstrip("/").encode(), b"")
    if boundary := reply.headers["content-type"].partition("boundary=")[2]:
        body = body.replace(boundary.encode(), b"")
    return reply.status_code, [reply.headers.get(name) for name in COMPARED_HEADERS], body


def level(client, dataset, frame=1):
    reply = client.get(f"{route(dataset)}/frames/{frame}/rendered?zoom=0.125&accept=image/png")
    return decode(reply.content)[0, 0] if reply.status_code == 200 else reply.status_code


def asked_of_the_indexer(site, dataset):
    """The ends of the routes, from its audit log."""
    lines = map(json.loads, re.findall(r"^\{.*\}$", site.indexer.log, re.M))
    ours = (line for line in lines if line.get("instance") == dataset.SOPInstanceUID)
    return [line["route"].partition("{instance}/")[2] for line in ours]


def test_every_reply_is_the_indexers(site):
    direct = {path: essence(site.indexer, path) for path in site.paths}
    for path in site.paths:
        assert essence(site.front, path) == direct[path], path
    assert {status for status, _, _ in direct.values()} == {200, 206, 400, 404, 406, 422}
    codes = {code for _, heads, _ in direct.values() for code in (heads[2] or "").split(", ")}
    assert codes >= {"patient-conflict", "more-results", "instances-left-out", "not-indexed"}
    assert sum(status == 200 for status, _, _ in direct.values()) > len(direct) / 2


def test_damaged_files_are_named(site):
    download = site.front.get(f"{STUDIES}/2.25.5")
    assert len(parts_of(download, 206)) == 40
    assert "left out (2): 2.25.5.1.60 2.25.5.1.50" in download.headers["warning"]
    assert "2.25.5.1.60" in site.front.get(f"{STUDIES}/2.25.5/metadata").headers["warning"]


def test_a_signature_opens_the_same_on_every_replica(site):
    def signed(client):
        signature = client.post("/sign?studyUID=2.25.2").json()["signature"]
        return {"params": {"signature": signature}, "headers": {"Authorization": ""}}

    ours, direct = signed(site.front), signed(site.indexer)
    for tail, status in {"": 200, "/2.25.2/metadata": 200, "/2.25.2": 403, "/2.25.1": 403}.items():
        expected = essence(site.indexer, STUDIES + tail, **direct)
        assert expected[0] == status
        for replica in (site.prompt, site.patient):
            assert essence(replica, STUDIES + tail, **ours) == expected
    for tail in ("index", "studies/2.25.2/index/instances"):
        assert_problem(site.indexer.get(f"/dicomweb/{tail}", **direct), 403, "retrieve")
        assert_problem(site.front.get(f"/dicomweb/{tail}"), 404, "no index")


def test_neither_credential_opens_the_other_service(site):
    assert site.indexer.get(STUDIES, headers=site.front.headers).status_code == 401
    assert site.front.get(STUDIES, headers=site.indexer.headers).status_code == 401


def test_a_replica_knows_its_clients_address(site):
    transport = httpx.HTTPTransport(verify=site.front.tls, local_address="127.0.0.9")
    with httpx.Client(transport=transport, base_url=site.front.base_url) as client:
        for _ in range(40):  # until the replica that has Compose's settings has had one
            client.get(STUDIES, headers={"X-Forwarded-For": "192.0.2.1"})
    eventually(lambda: '"client": "127.0.0.9"' in site.prompt.log)
    assert "192.0.2.1" not in site.prompt.log + site.patient.log


def test_a_file_comes_is_confirmed_is_replaced_and_goes(site):
    path = save(first := flat(20, 1, 7), site.folder / "new")
    eventually(lambda: site.front.get(f"{STUDIES}?StudyInstanceUID=2.25.20").json())

    def confirmed_twice():
        assert level(site.prompt, first) == 7
        return asked_of_the_indexer(site, first).count("index") > 2

    eventually(confirmed_twice)
    assert asked_of_the_indexer(site, first).count("index/file") == 1
    first.PixelData = bytes([99] * 64)
    save(first, site.folder.parent / "draft").replace(path)
    eventually(lambda: level(site.prompt, first) == 99)
    path.unlink()
    eventually(lambda: level(site.prompt, first) == 404)


def test_a_large_file_comes_by_frame_and_never_in_two_versions(site):
    draft, path = site.folder.parent / "draft", site.folder / "large"
    save(old := large(0), draft).replace(path)
    eventually(lambda: site.front.get(f"{STUDIES}?StudyInstanceUID=2.25.9").json())
    before = site.patient.metric("upstream_cache_bytes")
    assert level(site.patient, old, 5) == 5
    assert site.patient.metric("upstream_cache_bytes") - before < 2 << 20
    save(large(100, PhotometricInterpretation="MONOCHROME1"), draft).replace(path)
    assert [level(site.patient, old, frame) for frame in (6, 5)] == [255 - 106, 255 - 105]


def test_the_indexer_admits_all_that_the_replicas_ask(site):
    paths = [f"{route(flat(5, 1, number))}/metadata" for number in range(1, 41)] * 2
    with ThreadPoolExecutor(len(paths)) as threads:
        replies = list(threads.map(site.front.get, paths))
    assert {reply.status_code for reply in replies} == {200}
    assert 'status="503"' not in site.indexer.get("/metrics").text


def test_a_share_that_is_gone(site):
    hidden, instance = site.folder.with_name("hidden"), route(flat(100, 1, 1))
    site.folder.rename(hidden)
    site.folder.mkdir()
    try:
        eventually(lambda: "warning" in site.indexer.get(f"{STUDIES}/2.25.2/series").headers)
        listing = site.front.get(f"{STUDIES}/2.25.2/series")
        assert (len(listing.json()), listing.headers["x-warning-codes"]) == (
            1,
            "folder-unreachable",
        )
        assert_problem(site.patient.get(f"{instance}/rendered"), 503, "cannot be reached")
    finally:
        hidden.replace(site.folder)
    eventually(lambda: site.indexer.get("/readyz").json().get("reachable"))
    assert site.front.get(f"{instance}/rendered").status_code == 200


def test_an_indexer_that_stops_starts_and_is_busy(site):
    listed = essence(site.front, f"{STUDIES}/2.25.5/instances")
    site.running.close()
    assert_problem(site.front.get(STUDIES), 502, "cannot be reached")
    assert_problem(site.prompt.get(STUDIES), 502)
    assert site.prompt.metric("source_reachable") == 0
    assert site.prompt.get("/readyz").status_code == 200

    def is_whole():
        status, headers, _ = found = essence(site.front, f"{STUDIES}/2.25.5/instances")
        assert found == listed or (status, headers[-1]) == (503, "1")
        return status == 200

    site.start_indexer(max_streams=0)
    eventually(is_whole, 900)
    refused = site.prompt.get(f"{STUDIES}/2.25.5/metadata")
    assert_problem(refused, 503, "streams")
    assert refused.headers["retry-after"] == "1"
    assert site.prompt.metric("source_reachable") == 1
