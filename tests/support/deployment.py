"""An indexer and its replicas as real processes, with the settings of the shipped files."""

import os
import subprocess
from contextlib import contextmanager

import yaml

from tests.support.nginx import DOCKER
from tests.support.server import serving

READER_TOKEN, INDEXER_TOKEN = "for-the-readers", "for-the-replicas"
COMPOSE = yaml.safe_load((DOCKER.parent / "docker-compose.yml").read_text())
_SECRETS = {"sinclair": READER_TOKEN, "sinclair-indexer": INDEXER_TOKEN}


def compose_environment(service):
    """Compose expands these as a shell does."""
    given = {"SINCLAIR_TOKEN": READER_TOKEN, "INDEXER_TOKEN": INDEXER_TOKEN, "DICOM_FOLDER": "/srv"}
    lines = "\n".join(COMPOSE["services"][service]["environment"])
    text = subprocess.check_output(["/bin/sh", "-c", f'printf %s "{lines}"'], env=given, text=True)
    return dict(line.split("=", 1) for line in text.splitlines())


def manifests(name):
    documents = yaml.safe_load_all((DOCKER / "kubernetes" / name).read_text())
    return {document["kind"]: document for document in documents}


def pod_of(name):
    found = manifests(name)
    return (found.get("Deployment") or found["StatefulSet"])["spec"]["template"]


def kubernetes_environment(root, *names):
    """Of a pod and its patches. The secrets that it mounts are written under `root`."""
    environment = {}
    for pod in (pod_of(name)["spec"] for name in names):
        (container,) = pod["containers"]
        environment |= {variable["name"]: variable["value"] for variable in container["env"]}
        secrets = {v["name"]: v["secret"]["secretName"] for v in pod["volumes"] if "secret" in v}
        for mount in container["volumeMounts"]:
            if secret := secrets.get(mount["name"]):
                (folder := root / mount["mountPath"].lstrip("/")).mkdir(parents=True, exist_ok=True)
                (folder / "token").write_text(_SECRETS[secret])
    return {k: f"{root}{v}" if k.endswith("_FILE") else v for k, v in environment.items()}


@contextmanager
def deployed(environment, source, token, **changes):
    """Only what a container or a cluster provides is replaced: the source's address."""
    changed = {f"SINCLAIR_{name.upper()}": str(value) for name, value in changes.items()}
    shipped = environment["SINCLAIR_SOURCE"]
    if shipped.startswith("http://"):
        source = f"{source}/{shipped.split('/', 3)[3]}"
    environment = environment | {"SINCLAIR_SOURCE": os.fspath(source)} | changed
    with serving(env=environment, workers=1, wait=False) as server:
        server.headers["Authorization"] = f"Bearer {token}"
        yield server
