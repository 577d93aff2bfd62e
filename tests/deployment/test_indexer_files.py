"""What the files for an indexer promise, and only Docker or a cluster could enforce."""

import pytest
import yaml

from sinclair_service.settings import Settings
from tests.support.deployment import (
    COMPOSE,
    compose_environment,
    kubernetes_environment,
    manifests,
    pod_of,
)
from tests.support.nginx import DOCKER

INDEXER, PATCH, RELEASED = "indexer/indexer.yaml", "indexer/replicas.yaml", "sinclair.yaml"
DEFAULTS = {name: field.default for name, field in Settings.model_fields.items()}
TEMPORARY = "/var/cache/sinclair"


def mounted_at(pod, path):
    (container,) = pod["spec"]["containers"]
    return next(mount["name"] for mount in container["volumeMounts"] if mount["mountPath"] == path)


def test_compose_and_kubernetes_give_the_same_settings(tmp_path):
    def alike(environment):
        differing = ("TOKEN", "TOKEN_FILE", "SOURCE", "IPS")
        return {name: value for name, value in environment.items() if not name.endswith(differing)}

    for service, files in {"indexer": [INDEXER], "indexer-replica": [RELEASED, PATCH]}.items():
        in_a_pod = kubernetes_environment(tmp_path, *files)
        assert alike(compose_environment(service)) == alike(in_a_pod)
    assert in_a_pod["FORWARDED_ALLOW_IPS"]
    indexer = kubernetes_environment(tmp_path, INDEXER)
    assert indexer["SINCLAIR_TOKEN_FILE"] == in_a_pod["SINCLAIR_UPSTREAM_TOKEN_FILE"]
    most = manifests(RELEASED)["HorizontalPodAutoscaler"]["spec"]["maxReplicas"]
    for limit in ("SINCLAIR_MAX_STREAMS", "SINCLAIR_QUEUE_LIMIT"):
        assert int(indexer[limit]) >= most * DEFAULTS["upstream_connections"]


def test_in_compose_only_the_replicas_reach_the_indexer():
    services = COMPOSE["services"]
    (network,) = (indexer := services["indexer"])["networks"]
    neighbours = {name for name, one in services.items() if network in one.get("networks", ())}
    assert neighbours == {"indexer", "indexer-replica"}
    assert not any("ports" in services[name] for name in neighbours)
    assert ".env" not in [file["path"] for file in indexer["env_file"]]
    assert f"index:{TEMPORARY}" in indexer["volumes"]
    assert services["indexer-replica"]["volumes"] == []
    (shared,) = services["indexer-nginx"]["networks"]
    (alias,) = services["indexer-replica"]["networks"][shared]["aliases"]
    assert f"server {alias}:8000" in (DOCKER / "replicas.conf").read_text()


def test_in_kubernetes_the_replicas_reach_an_indexer_that_may_scan_for_hours(tmp_path):
    found, pod = manifests(INDEXER), pod_of(INDEXER)
    service, policy = found["Service"], found["NetworkPolicy"]["spec"]
    labels = pod["metadata"]["labels"]
    assert service["spec"]["selector"] == policy["podSelector"]["matchLabels"] == labels
    replicas = {"podSelector": {"matchLabels": pod_of(RELEASED)["metadata"]["labels"]}}
    assert replicas in policy["ingress"][0]["from"]
    address = f"http://{service['metadata']['name']}:{service['spec']['ports'][0]['port']}/"
    assert kubernetes_environment(tmp_path, PATCH)["SINCLAIR_SOURCE"].startswith(address)
    (container,) = pod["spec"]["containers"]
    for probe in ("startupProbe", "livenessProbe"):
        assert container[probe]["httpGet"]["path"] == "/healthz"
    (claim,) = found["StatefulSet"]["spec"]["volumeClaimTemplates"]
    assert mounted_at(pod, TEMPORARY) == claim["metadata"]["name"]
    overlay = yaml.safe_load((DOCKER / "kustomization.yaml").read_text())
    named = [*overlay["resources"], *(patch["path"] for patch in overlay["patches"])]
    assert named == [f"kubernetes/{name}" for name in (RELEASED, INDEXER, PATCH)]
    assert [file.name for file in DOCKER.glob("kubernetes/*.yaml")] == [RELEASED]


@pytest.mark.parametrize("files", [[RELEASED], [RELEASED, PATCH]])
def test_a_replicas_temporary_folder_is_on_disk_and_has_room(tmp_path, files):
    image = (DOCKER / "Dockerfile").read_text()
    assert f"TMPDIR={TEMPORARY}\n" in image
    assert f"VOLUME {TEMPORARY}\n" in image
    pod, environment = pod_of(RELEASED), kubernetes_environment(tmp_path, *files)
    assert {"name": mounted_at(pod, TEMPORARY), "emptyDir": {}} in pod["spec"]["volumes"]

    def setting(name):
        return float(environment.get(f"SINCLAIR_{name.upper()}") or DEFAULTS[name])

    needed = setting("max_uploads") * setting("max_upload_mb") + setting("reply_spool_mb")
    needed += setting("upstream_cache_mb") + setting("max_fetch_mb")
    limits = pod_of(files[-1])["spec"]["containers"][0]["resources"]["limits"]
    assert needed <= int(limits["ephemeral-storage"].removesuffix("Gi")) * 1024
