"""The real nginx, with the configuration in docker/. Only addresses and paths are changed."""

import ssl
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from tests.support.peers import certificate, eventually, free_port, program

DOCKER = Path(__file__).parents[2] / "docker"


@contextmanager
def nginx(*replica_ports, changes=()):
    """`changes` are pairs of a text in nginx.conf, and the one to put in its place."""
    executable, port = program("nginx"), free_port()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "tls").mkdir()
        trusted = ssl.create_default_context(cafile=certificate(folder / "tls")[0])
        main, site, replica = (
            (DOCKER / f"{n}.conf").read_text() for n in ("nginx", "site", "replicas")
        )
        for old, new in changes:
            assert old in main
            main = main.replace(old, new)
        (folder / "nginx.conf").write_text(main.replace("/tmp/", f"{folder}/"))
        site = site.replace("8443", f"127.0.0.1:{port}").replace("/dev/stdout", f"{folder}/log")
        (folder / "site.conf").write_text(site)
        (folder / "replicas.conf").write_text(
            "".join(replica.replace("replica:8000", f"127.0.0.1:{p}") for p in replica_ports)
        )
        process = subprocess.Popen(
            [executable, "-e", "stderr", "-c", folder / "nginx.conf", "-g", "daemon off;"]
        )
        try:
            with httpx.Client(
                base_url=f"https://127.0.0.1:{port}", verify=trusted, timeout=20, trust_env=False
            ) as client:

                def answers():
                    assert process.poll() is None
                    with suppress(httpx.TransportError):
                        return client.get("/healthz").is_success

                eventually(answers)
                client.log_file, client.tls = folder / "log", trusted
                yield client
        finally:
            process.terminate()
            process.wait()
