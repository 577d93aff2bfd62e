"""Misspelled settings, required scopes, and what identity providers really issue."""

import json
import time

import jwt
import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from sinclair_service.errors import SettingsError
from sinclair_service.settings import load_settings
from tests.support.dialects import DIALECTS, value
from tests.support.files import image, to_bytes
from tests.support.mock_pacs import as_json, mock_pacs
from tests.support.nginx import nginx
from tests.support.peers import eventually
from tests.support.server import assert_problem, serving

KEY = ec.generate_private_key(ec.SECP256R1())
STUDIES = [f"1.2.826.0.1.3680043.8.498.{10**37 + number}" for number in range(100)]


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("SINCLAIR_TOKN", "TOKEN"),
        ("SINCLAIR_TOKENS", "TOKEN"),
        ("SINCLAIR_TKOEN", "TOKEN"),
        ("SINCLAR_TOKEN", "TOKEN"),
        ("SINCLAIRTOKEN", "TOKEN"),
        ("SINCLAIR_TOKENFILE", "TOKEN_FILE"),
        ("SINCLAIR_ODIC_ISSUER", "OIDC_ISSUER"),
        ("SINCLAIR_OIDC_REQUIRED_SCOPE", "OIDC_REQUIRE"),
        ("SINCLAIR_OIDC_STUDY_CLAIM", "OIDC_STUDIES_CLAIM"),
        ("SINCLAIR_ALLOW_HOSTS", "ALLOWED_HOSTS"),
        ("SINCLAIR_AUDITLOG", "AUDIT_LOG"),
    ],
)
def test_a_near_miss_of_an_access_setting_stops_the_start(monkeypatch, wrong, right):
    monkeypatch.setenv(wrong, "s3cret")
    with pytest.raises(SettingsError, match=rf"{wrong}: .* SINCLAIR_{right}\?") as raised:
        load_settings(serving=True)
    assert "s3cret" not in str(raised.value)


def test_other_names_get_a_warning_and_those_of_kubernetes_none(monkeypatch, tmp_path):
    link = "tcp://10.0.0.1:80"
    injected = {"PORT": link, "PORT_80_TCP": link, "PORT_80_TCP_ADDR": "10.0.0.1"}
    injected |= {"SERVICE_HOST": "10.0.0.1", "SERVICE_PORT_HTTP": "80", "TOKENS_PORT": link}
    for name, setting in (injected | {"WORKRS": "1", "UPSTREAM_TOKN": "x", "COLOUR": "x"}).items():
        monkeypatch.setenv(f"SINCLAIR_{name}", setting)
    (tmp_path / "token").write_text("t")
    monkeypatch.setenv("sinclair_token_file", str(tmp_path / "token"))
    settings = load_settings(serving=True, oidc_issuer="https://id.example", oidc_audience="a")
    *unknown, open_to_all = settings.likely_mistakes()
    assert (settings.port, bool(settings.token)) == (8000, True)
    assert [line.partition(":")[0][9:] for line in unknown] == ["COLOUR", "UPSTREAM_TOKN", "WORKRS"]
    assert "SINCLAIR_OIDC_REQUIRE" in open_to_all


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    audit = tmp_path_factory.mktemp("private") / "audit"
    keys = {"keys": [jwt.get_algorithm_by_name("ES256").to_jwk(KEY.public_key(), True)]}
    with mock_pacs() as provider, mock_pacs() as pacs:
        provider.meddle = lambda request: as_json(keys)
        oidc = {"issuer": provider.origin, "audience": "sinclair", "jwks_url": provider.url}
        oidc |= {"require": "images.read", "studies_claim": "studies"}
        settings = {f"oidc_{name}": setting for name, setting in oidc.items()}
        with serving(
            pacs.url, workers=1, audit_log=audit, env={"SINCLAIR_X": "1"}, **settings
        ) as s:
            s.issuer, s.audit, s.pacs, s.oidc = provider.origin, audit, pacs, settings
            pacs.meddle = lambda request: as_json([])
            yield s
            assert "SINCLAIR_X: there is no such setting" in s.log
            assert "eyJ" not in s.log


def bearer(server, **changes):
    claims = {"iss": server.issuer, "aud": "sinclair", "sub": "reader", "studies": "*", "exp": 600}
    claims |= changes
    claims |= {name: time.time() + claims[name] for name in claims.keys() & {"exp", "nbf", "iat"}}
    return {"Authorization": f"Bearer {jwt.encode(claims, KEY, 'ES256')}"}


GRANTED = {"scope": "openid images.read"}


@pytest.mark.parametrize(
    ("claims", "status", "logged"),
    [
        (GRANTED, 200, ""),
        ({"scp": "images.read"}, 200, ""),
        ({"scp": ["images.read"]}, 200, ""),
        ({"roles": ["other", "images.read"]}, 200, ""),
        (GRANTED | {"typ": "Bearer", "nonce": "n"}, 200, ""),
        (GRANTED | {"iat": 45, "nbf": 45}, 200, ""),
        (GRANTED | {"exp": -10}, 200, ""),
        ({}, 403, "lacks the scope or role"),
        ({"scope": "images.reader", "roles": {"images.read": 0}}, 403, "lacks the scope or role"),
        (GRANTED | {"typ": "ID"}, 401, "ID token"),
        ({"token_use": "id"}, 401, "ID token"),
        ({"roles": ["images.read"], "nonce": "n"}, 401, "ID token"),
        (GRANTED | {"at_hash": "h"}, 401, "ID token"),
        (GRANTED | {"nbf": 120}, 401, "check the clocks"),
        (GRANTED | {"exp": -45}, 401, "has expired"),
        (GRANTED | {"aud": "other"}, 401, "SINCLAIR_OIDC_AUDIENCE"),
        (GRANTED | {"iss": "https://other.example"}, 401, "SINCLAIR_OIDC_ISSUER"),
    ],
)
def test_what_a_token_must_carry(guarded, claims, status, logged):
    reply = guarded.get("/dicomweb/studies", headers=bearer(guarded, **claims))
    assert reply.status_code == status
    assert logged in guarded.log


def test_an_issuer_that_ends_in_a_slash(guarded):
    headers = bearer(guarded, iss=f"{guarded.issuer}/", **GRANTED)
    assert guarded.get("/dicomweb/studies", headers=headers).status_code == 200


def test_a_denial_is_audited_with_its_route(guarded):
    headers = bearer(guarded) | {"X-Request-ID": "denied"}
    assert_problem(guarded.get("/dicomweb/studies/1.2/thumbnail", headers=headers), 403)
    eventually(lambda: '"request": "denied"' in guarded.audit.read_text())
    line = json.loads(guarded.audit.read_text().splitlines()[-1])
    assert (line["route"], line["who"]) == ("/dicomweb/studies/{study}/thumbnail", "reader")


@pytest.mark.parametrize("dialect", DIALECTS[:5])
def test_a_reader_of_a_hundred_studies_through_nginx(guarded, dialect):
    held = [*STUDIES[::3], "2.25.404"]
    files = [to_bytes(image(np.zeros((2, 2), "u1"), StudyInstanceUID=study)) for study in held]
    headers = bearer(guarded, studies=STUDIES, **GRANTED)
    assert len(headers["Authorization"]) > 8192
    with (
        mock_pacs() as pacs,
        serving(pacs.url, workers=1, **guarded.oidc) as s,
        nginx(s.port) as front,
    ):
        pacs.meddle = dialect(files).answer
        for query in ("", "?PatientName=*pattern*&limit=50"):
            found = front.get(f"/dicomweb/studies{query}", headers=headers).json()
            assert sorted(value(model, "0020000D") for model in found) == STUDIES[::3]
