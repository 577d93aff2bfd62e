"""Tokens, OIDC, signed URLs, the Host check, and what the logs hold."""

import json
import re
import subprocess
import time

import jwt
import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from playwright.sync_api import expect

from tests.support.browser import chromium, tab
from tests.support.files import image, route, save, to_bytes
from tests.support.mock_pacs import as_json, mock_pacs
from tests.support.peers import eventually
from tests.support.server import SINCLAIR, assert_problem, serving
from tests.support.states import state
from tests.support.viewer import take_errors

TOKEN = "correct-horse-battery"
MINE, OTHER = (image(np.full((8, 8), 99, "u1"), StudyInstanceUID=f"2.25.{n}") for n in (7001, 7002))
BORROWING = state([OTHER], StudyInstanceUID="2.25.7001", SeriesInstanceUID="2.25.7001.9")
KEYS = {
    "old": rsa.generate_private_key(65537, 2048),
    "new": ec.generate_private_key(ec.SECP256R1()),
}
ALGORITHMS = {"old": "RS256", "new": "ES256"}
OPEN = {"/healthz", "/readyz", "/metrics", "/kernels", "/kernels/{name}/ilut"}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder, private = tmp_path_factory.mktemp("guarded"), tmp_path_factory.mktemp("private")
    for dataset in (MINE, OTHER, BORROWING):
        save(dataset, folder / dataset.SOPInstanceUID)
    (private / "token").write_text(f"{TOKEN}\n")
    with mock_pacs() as provider:
        provider.published = ["old"]

        def answer(request):
            if request.path.endswith("openid-configuration"):
                return as_json({"jwks_uri": f"{provider.origin}/keys"})
            public = {
                n: jwt.get_algorithm_by_name(ALGORITHMS[n]).to_jwk(KEYS[n].public_key(), True)
                for n in provider.published
            }
            return as_json({"keys": [key | {"kid": name} for name, key in public.items()]})

        provider.meddle = answer
        oidc = {
            "oidc_issuer": provider.origin,
            "oidc_audience": "sinclair",
            "oidc_studies_claim": "studies",
        }
        files = {"token_file": private / "token", "audit_log": private / "audit"}
        with serving(
            folder, **oidc, **files, log_level="debug", allowed_hosts="pacs.test"
        ) as server:
            server.provider, server.audit = provider, files["audit_log"]
            yield server
            assert not re.search(rf"{TOKEN}|2\.25\.|Pattern|eyJ", server.log)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def issued(server, key="old", signed_with=None, **changes):
    claims = {
        "iss": server.provider.origin,
        "aud": "sinclair",
        "sub": "reader-1",
        "studies": ["2.25.7001"],
    }
    claims = {
        k: v for k, v in (claims | {"exp": time.time() + 600} | changes).items() if v is not None
    }
    return bearer(jwt.encode(claims, signed_with or KEYS[key], ALGORITHMS[key], {"kid": key}))


def every_route(server, dataset):
    """From the OpenAPI text, so that a new route is covered too."""
    study, series, instance = route(dataset).split("/")[3::2]
    values = dict.fromkeys(["frame", "frames", "zoom"], 1) | {
        "col": 0,
        "row": 0,
        "path": "7FE00010",
    }
    query = f"requestType=WADO&studyUID={study}&seriesUID={series}&objectUID={instance}"
    queries = {"wado": f"?{query}", "sign": f"?{query}", "values": "?point=1,1"}
    for path, methods in server.get("/openapi.json").json()["paths"].items():
        if path not in OPEN:
            url = path.format(study=study, series=series, instance=instance, **values)
            for method in methods:
                yield method, url + queries.get(path.rpartition("/")[2], "")


def test_every_route_with_patient_data_needs_a_credential_also_when_cached(guarded):
    routes = list(every_route(guarded, MINE))
    assert len(routes) > 20
    for method, url in routes:
        body = to_bytes(MINE) if url == "/render" else None
        granted = guarded.request(method, url, headers=bearer(TOKEN), content=body)
        no_volume = url.endswith(("mpr", "3d")) and "no volume" in granted.text
        no_state = url.endswith("/presentation") and "no presentation state" in granted.text
        assert granted.status_code == 200 or no_volume or no_state, url
        for wrong in ({}, bearer(TOKEN[:-1]), {"Authorization": f"Basic {TOKEN}"}):
            refused = guarded.request(
                method, url, headers=wrong | {"If-None-Match": granted.headers.get("etag", "*")}
            )
            assert_problem(refused, 401)
            assert refused.headers["www-authenticate"] == "Bearer"
    assert guarded.head(routes[0][1]).status_code == 401
    assert guarded.get(f"/dicomweb/studies?signature={TOKEN}").status_code == 401
    assert all(
        guarded.get(path.format(name="h2")).status_code == 200 for path in [*OPEN, "/", "/docs"]
    )


def test_a_claim_limits_the_studies(guarded):
    headers = issued(guarded)
    for method, url in every_route(guarded, OTHER):
        if "2.25.7002" in url:
            assert_problem(guarded.request(method, url, headers=headers), 403)
        elif method == "get":
            for query in ("", "?limit=1&0020000d=2.25.7002,2.25.7001"):
                found = guarded.get(url + query, headers=headers).json()
                assert {match["0020000D"]["Value"][0] for match in found} == {"2.25.7001"}
    assert guarded.get(f"{route(MINE)}/rendered", headers=headers).status_code == 200
    borrowed = route(OTHER).replace("2.25.7002", "2.25.7001")
    assert_problem(guarded.get(f"{borrowed}/rendered", headers=headers), 404)
    assert_problem(guarded.get("/wado?studyUID=2.25.7001&studyUID=2.25.7002", headers=headers), 400)
    assert guarded.get("/dicomweb/studies", headers=issued(guarded, studies=None)).json() == []
    assert len(guarded.get("/dicomweb/studies", headers=issued(guarded, studies="*")).json()) == 2


def test_a_presentation_state_opens_no_other_study(guarded):
    headers = issued(guarded)
    assert_problem(guarded.get(f"{route(BORROWING)}/rendered", headers=headers), 404, "missing")
    query = "/wado?requestType=WADO&studyUID={}&seriesUID=2.25.1.1&objectUID={}"
    query += "&presentationSeriesUID={}&presentationUID={}"
    uids = OTHER.SOPInstanceUID, BORROWING.SeriesInstanceUID, BORROWING.SOPInstanceUID
    assert_problem(guarded.get(query.format("2.25.7001", *uids), headers=headers), 404)
    assert_problem(guarded.get(query.format("2.25.7002", *uids), headers=headers), 403)
    others = issued(guarded, studies=["2.25.7002"])
    assert_problem(guarded.get(query.format("2.25.7002", *uids), headers=others), 400)


def test_bad_tokens(guarded):
    claims = jwt.decode(issued(guarded)["Authorization"][7:], options={"verify_signature": False})
    for headers in [
        issued(guarded, exp=time.time() - 60),
        issued(guarded, exp=None),
        issued(guarded, nbf=time.time() + 600),
        issued(guarded, aud="another"),
        issued(guarded, iss="https://another.test"),
        issued(guarded, signed_with=rsa.generate_private_key(65537, 2048)),
        bearer(jwt.encode(claims, None, "none")),
        bearer(jwt.encode(claims, "k" * 32, "HS256", {"kid": "old"})),
        bearer(jwt.encode(claims, KEYS["new"], "ES256", {"kid": "old"})),
        bearer("a.b.c"),
    ]:
        assert_problem(guarded.get("/dicomweb/studies", headers=headers), 401)


def test_keys_rotate(guarded):
    def status(key):
        return guarded.get("/dicomweb/studies", headers=issued(guarded, key)).status_code

    assert (status("old"), status("new")) == (200, 401)
    guarded.provider.published = ["new"]
    assert (status("new"), status("old")) == (200, 401)
    guarded.provider.published = ["old"]


def test_a_signed_url_opens_one_study_for_a_time(guarded):
    def sign(seconds, headers=bearer(TOKEN)):  # noqa: B008
        return guarded.post(f"/sign?studyUID=2.25.7001&seconds={seconds}", headers=headers)

    signature = sign(3).json()["signature"]
    mine = f"{route(MINE)}/rendered?zoom=2&signature={signature}"
    assert (guarded.get(mine).status_code, guarded.get(mine).headers.get("warning")) == (200, None)
    assert_problem(guarded.get(f"{route(OTHER)}/rendered?signature={signature}"), 403)
    assert_problem(guarded.get(mine[:-4] + "AAAA"), 401)
    assert_problem(sign(60, bearer(signature)), 403)
    assert_problem(sign(99999), 400)
    assert sign(3000, issued(guarded)).json()["expires"] <= time.time() + 600
    eventually(lambda: "expired" in guarded.get(mine).text)


def test_the_audit_log(guarded):
    guarded.get(
        f"{route(MINE)}/rendered", headers=issued(guarded, sub='a"\nb') | {"X-Request-ID": "one"}
    )
    guarded.get(f"{route(OTHER)}/thumbnail", headers=issued(guarded) | {"X-Request-ID": "two"})
    guarded.get("/dicomweb/studies", headers=bearer(TOKEN) | {"X-Request-ID": "three"})
    eventually(lambda: '"three"' in guarded.audit.read_text())
    lines = {
        line["request"]: line for line in map(json.loads, guarded.audit.read_text().splitlines())
    }
    recorded = [[lines[n].get(k) for k in ("who", "study", "outcome")] for n in ("one", "two")]
    assert recorded == [['a"\nb', "2.25.7001", "served"], ["reader-1", "2.25.7002", "denied"]]
    assert lines["three"]["studies"] == ["2.25.7001", "2.25.7002"]
    assert re.match(r"20\d\d-.*\+00:00", lines["one"]["time"])
    assert not re.search(f"{TOKEN}|eyJ", guarded.audit.read_text())
    assert guarded.audit.stat().st_mode & 0o77 == 0


def test_the_host_header_is_checked_on_loopback(server, guarded):
    assert_problem(server.get("/dicomweb/studies", headers={"Host": "pacs.test"}), 403, "Host")
    for service, host in [(server, "localhost:80"), (server, "[::1]:80"), (guarded, "pacs.test")]:
        assert service.get("/kernels", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize(
    ("flags", "variables", "words"),
    [
        (["--host", "0.0.0.0"], {}, "SINCLAIR_ALLOW_ANONYMOUS"),
        (["--host", "0.0.0.0"], {"SINCLAIR_TOKEN": ""}, "SINCLAIR_ALLOW_ANONYMOUS"),
        ([], {"SINCLAIR_TOKEN_FILE": "/dev/null"}, "SINCLAIR_TOKEN_FILE"),
        ([], {"SINCLAIR_OIDC_ISSUER": "https://issuer.test"}, "SINCLAIR_OIDC_AUDIENCE"),
        (
            [],
            {"SINCLAIR_OIDC_ISSUER": "http://issuer.test", "SINCLAIR_OIDC_AUDIENCE": "a"},
            "https",
        ),
    ],
)
def test_it_refuses_to_start_unsafely(flags, variables, words):
    result = subprocess.run(
        [SINCLAIR, "serve", *flags], env=variables, capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 2
    assert words in result.stderr


def test_the_viewer_works_with_access_control(guarded):
    signature = guarded.post("/sign?studyUID=2.25.7001", headers=bearer(TOKEN)).json()["signature"]
    with chromium() as browser:
        with tab(browser) as page:
            page.goto(f"{guarded.url}/#study=2.25.7002&series=2.25.1.1")
            page.get_by_label("Access token").fill(TOKEN)
            page.keyboard.press("Enter")
            expect(page.locator(".view").first).to_contain_text("Frame 1 / 1", timeout=20_000)
            assert TOKEN not in page.url
            take_errors(page, "401")
        with tab(browser) as page:
            page.goto(f"{guarded.url}/#access_token={signature}")
            expect(page.locator(".view").first).to_contain_text("Frame 1 / 1", timeout=20_000)
            assert signature not in page.url
