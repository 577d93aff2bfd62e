"""The nginx configuration is run. The compose file and the manifests are only validated."""

import re
import subprocess
import sys
from pathlib import Path

import httpx
import numpy as np
import pytest
import yaml

from sinclair_service.settings import Settings
from tests.support.files import decode, image, route, save, to_bytes
from tests.support.nginx import DOCKER, nginx
from tests.support.server import serving

ROOT = DOCKER.parent


@pytest.mark.parametrize(
    "command",
    [
        "check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml",
        "kubernetes-validate --strict docker/kubernetes/sinclair.yaml "
        "docker/kubernetes/indexer/indexer.yaml",
    ],
)
def test_they_follow_their_schemas(command):
    tool, *arguments = command.split()
    result = subprocess.run(
        [Path(sys.executable).with_name(tool), *arguments], cwd=ROOT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_reference_lists_every_setting_and_nothing_names_another():
    known = {name.upper() for name in Settings.model_fields} | {"CACHE_DIR", "PORTABLE"}
    assert (
        set(re.findall(r"^\| `([A-Z_]+)`", (ROOT / "docs/settings.md").read_text(), re.M)) == known
    )
    pages = [
        *ROOT.glob("docs/*.md"),
        ROOT / "README.md",
        ROOT / "docker-compose.yml",
        DOCKER / "Dockerfile",
        *DOCKER.rglob("*.y*ml"),
    ]
    for page in pages:
        named = {
            name.removesuffix("_FILE")
            for name in re.findall(r"SINCLAIR_([A-Z_]+)", page.read_text())
        }
        assert named <= known, page.name


def test_nginx_keeps_each_instance_on_one_of_two_replicas(tmp_path):
    datasets = [image(np.full((8, 8), level, "u1")) for level in range(24)]
    for dataset in datasets:
        save(dataset, tmp_path / dataset.SOPInstanceUID)
    cut = image(np.zeros((9, 8, 8), "u1"), frames=True, StudyInstanceUID="2.25.2")
    (tmp_path / "cut").write_bytes(to_bytes(cut)[:-10])
    settings = {"workers": 1, "token": "shared-by-replicas", "read_ahead": 0}
    with (
        serving(tmp_path, **settings) as one,
        serving(tmp_path, **settings) as two,
        nginx(one.port, two.port) as front,
    ):
        token = {"Authorization": "Bearer shared-by-replicas"}
        signature = front.post("/sign?studyUID=2.25.1", headers=token).json()["signature"]
        for level, dataset in enumerate(datasets):
            replies = [
                front.get(f"{route(dataset)}/{tail}?signature={signature}")
                for tail in ("rendered", "frames/1/rendered")
            ]
            assert [reply.headers["x-cache"] for reply in replies] == ["miss", "hit"]
            assert decode(replies[0].content)[0, 0] == level
        for replica in (one, two):
            assert 'tile_cache_lookups_total{result="hit"}' in replica.get("/metrics").text
        assert front.get(f"{route(cut)}/rendered").status_code == 401
        assert front.get("/metrics").status_code == 404
        assert (
            front.post(
                "/render", headers=token, content=to_bytes(image(np.zeros((1500, 1500), "u1")))
            ).status_code
            == 200
        )
        with pytest.raises(httpx.RemoteProtocolError):
            front.get(f"{route(cut)}/rendered?accept=multipart/related", headers=token)
        assert not re.search("dicomweb|signature", front.log_file.read_text())


def test_nginx_passes_warnings_on_with_their_codes(tmp_path):
    dataset = image(np.zeros((8, 8), "u1"), BurnedInAnnotation="YES")
    save(dataset, tmp_path / "annotated")
    with serving(tmp_path, workers=1) as replica, nginx(replica.port) as front:
        direct, proxied = (client.get(f"{route(dataset)}/thumbnail") for client in (replica, front))
    assert proxied.headers["x-warning-codes"] == "thumbnail-withheld"
    assert proxied.headers["warning"] == direct.headers["warning"]


@pytest.mark.parametrize(
    ("given", "source"),
    [
        ({}, ""),
        ({"DICOM_FOLDER": "/srv"}, "/data"),
        ({"SINCLAIR_SOURCE": "https://a"}, "https://a"),
        ({"SINCLAIR_SOURCE": "/data/ct", "DICOM_FOLDER": "/srv"}, "/data/ct"),
        ({"PACS_URL": "https://b", "DICOM_FOLDER": "/srv"}, "https://b"),
    ],
)
def test_the_compose_file_gives_way_to_its_env_file(given, source):
    """Compose expands these as a shell does, from the variables of .env too."""
    settings = dict(re.findall(r"(SINCLAIR_\w+): (.*)", (ROOT / "docker-compose.yml").read_text()))
    assert all(f"${{{name}:-" in value for name, value in settings.items())
    command = ["/bin/sh", "-c", f'printf %s "{settings["SINCLAIR_SOURCE"]}"']
    assert subprocess.check_output(command, env=given, text=True) == source


def test_the_ingress_publishes_every_route_but_the_metrics_and_probes(server):
    *_, ingress = yaml.safe_load_all((DOCKER / "kubernetes/sinclair.yaml").read_text())
    assert ingress["spec"]["ingressClassName"]
    assert "annotations" not in ingress["metadata"]
    rules = ingress["spec"]["rules"][0]["http"]["paths"]

    def published(path):
        return any(
            path == rule["path"]
            or (rule["pathType"] == "Prefix" and path.startswith(rule["path"].rstrip("/") + "/"))
            for rule in rules
        )

    routes = [*server.get("/openapi.json").json()["paths"], "/", "/docs", "/viewer/main.js"]
    assert {route for route in routes if not published(route)} == {
        "/metrics",
        "/healthz",
        "/readyz",
    }
