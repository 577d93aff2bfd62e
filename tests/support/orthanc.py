"""A real Orthanc with its DICOMweb plug-in, on a free loopback port, with its DICOM port off."""

import json
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from tests.support.peers import eventually, free_port, missing, program

PLUGINS = Path("/usr/share/orthanc/plugins")


class Orthanc(httpx.Client):
    @property
    def dicomweb(self):
        return str(self.base_url.join("/dicom-web"))

    def store(self, data):
        """Gives Orthanc's identifier for the instance."""
        return self.post("/instances", content=data).raise_for_status().json()["ID"]

    def answers(self):
        with suppress(httpx.TransportError):
            return self.get("/system").is_success


@contextmanager
def orthanc(user=None, gdcm=False, **settings):
    """`user` is a name and a password to require."""
    executable, port = program("Orthanc"), free_port()
    names = ["DicomWeb", "Gdcm"] if gdcm else ["DicomWeb"]
    plugins = [PLUGINS / f"libOrthanc{name}.so" for name in names]
    if not all(plugin.exists() for plugin in plugins):
        missing(f"orthanc-dicomweb{' or orthanc-gdcm' if gdcm else ''} is not installed")
    with tempfile.TemporaryDirectory() as scratch:
        configuration = {
            "HttpPort": port,
            "RemoteAccessAllowed": False,
            "DicomServerEnabled": False,
            "AuthenticationEnabled": bool(user),
            "RegisteredUsers": dict([user] if user else []),
            "StorageDirectory": scratch,
            "IndexDirectory": scratch,
            "SyncStorageArea": False,
            "OverwriteInstances": True,
            "HttpCompressionEnabled": False,
            "KeepAlive": True,
            "TcpNoDelay": True,
            "Plugins": list(map(str, plugins)),
            **settings,
        }
        file = Path(scratch, "orthanc.json")
        file.write_text(json.dumps(configuration))
        process = subprocess.Popen([executable, f"--logfile={scratch}/log", file])
        try:
            url = f"http://127.0.0.1:{port}"
            with Orthanc(base_url=url, auth=user, timeout=60, trust_env=False) as client:
                eventually(client.answers)
                client.pid = process.pid
                yield client
        finally:
            process.kill()
            process.wait()
