import os
import re
import ssl
import subprocess

import numpy as np
import pytest

from tests.support.dialects import Azure
from tests.support.files import image, save, to_bytes
from tests.support.mock_pacs import mock_pacs
from tests.support.orthanc import orthanc
from tests.support.peers import certificate, free_port
from tests.support.server import SINCLAIR

SLICES = [image(np.zeros((8, 8), "u1")) for _ in range(5)]
STEPS = ["Search", "Paging", "Metadata", "Frame", "Picture"]


def check(source, **settings):
    """The steps that passed, the fault, and all that was printed."""
    env = os.environ | {f"SINCLAIR_{name.upper()}": str(value) for name, value in settings.items()}
    result = subprocess.run([SINCLAIR, "check", source], env=env, capture_output=True, text=True)
    printed = result.stdout + result.stderr
    assert not re.search(r"2\.25\.|Pattern|TEST|s3cret|Traceback", printed), printed
    faults = re.findall(r"(?m)^FAULT (\w+)", printed)
    assert result.returncode == len(faults), printed
    return re.findall(r"(?m)^ok +(\w+)", printed), "".join(faults), printed


def test_a_folder(tmp_path):
    assert check(tmp_path)[:2] == (["Folder"], "Search")
    save(SLICES[0], tmp_path / "Pattern")
    (tmp_path / "TEST").write_text("no DICOM")
    passed, _, printed = check(tmp_path)
    assert passed == ["Folder", *STEPS]
    assert "1 skipped" in printed


def test_a_capped_orthanc_and_its_password():
    with orthanc(("reader", "s3cret"), LimitFindInstances=2) as pacs:
        for dataset in SLICES:
            pacs.store(to_bytes(dataset))
        user = {"upstream_user": "reader", "upstream_password": "s3cret"}
        passed, _, printed = check(pacs.dicomweb, **user)
        assert passed == ["Connection", "Credentials", *STEPS]
        assert "has 5 instances" in printed
        assert "no wildcards" not in printed
        assert check(pacs.dicomweb)[1] == "Credentials"
        assert "DICOMweb root" in check(str(pacs.base_url), **user)[2]


def test_connection_and_tls(tmp_path):
    assert check(f"http://name:s3cret@127.0.0.1:{free_port()}")[1] == "Connection"
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(*(files := certificate(tmp_path)))
    with mock_pacs(tls) as pacs:
        pacs.meddle = Azure(map(to_bytes, SLICES)).answer
        assert check(pacs.url)[1] == "TLS"
        passed, _, printed = check(pacs.url, upstream_ca=files[0])
    assert passed == ["Connection", "TLS", "Credentials", *STEPS]
    assert "no wildcards" in printed


@pytest.mark.parametrize(
    ("broken", "step"), [(r"/instances\?", "Paging"), ("/metadata", "Metadata"), (r"\d$", "Frame")]
)
def test_the_step_that_fails_is_named(broken, step):
    answer = Azure(map(to_bytes, SLICES)).answer
    with mock_pacs() as pacs:
        pacs.meddle = lambda request: (
            (500, {}, b"Pattern")
            if re.search(broken, request.path if step == "Paging" else request.path.split("?")[0])
            else answer(request)
        )
        assert check(pacs.url)[1] == step
