"""No input gives a 500: requests made from our OpenAPI text, and seeded damage to files."""

import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pydicom import uid

from tests.support.archive import Archive
from tests.support.codings import LOSSLESS, coded
from tests.support.files import image, item, to_bytes
from tests.support.objects import mapping, palette_elements, pet
from tests.support.server import serving

MUTATIONS = int(os.environ.get("FUZZ_MUTATIONS", 150))
EXAMPLES = os.environ.get("FUZZ_EXAMPLES", "15")


@pytest.fixture
def untouched(tmp_path_factory):
    """A stream rightly breaks off at an image that a parameter does not suit, so all are alike."""
    archive = Archive(tmp_path_factory.mktemp("untouched"))
    (archive.folder / "ramp").unlink()
    with serving(archive.folder, max_upload_mb=8) as server:
        yield server, archive


def test_schemathesis_finds_no_server_error(untouched, tmp_path):
    server, archive = untouched
    study, series, instance = archive.cine.split("/")[3::2]
    known = {"path.study": study, "path.series": series, "path.instance": instance}
    known |= {"query.studyUID": study, "query.seriesUID": series, "query.objectUID": instance}
    lines = [f'"{name}" = "{value}"' for name, value in known.items()]
    (tmp_path / "schemathesis.toml").write_text("\n".join(["[parameters]", *lines]))
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
    options = (
        f"--checks not_a_server_error,status_code_conformance --seed 1 --max-examples {EXAMPLES}"
    )
    options += " --phases examples,fuzzing --suppress-health-check all"
    result = subprocess.run(
        [*command, *options.split()], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout[-4000:]
    assert "ERROR" not in server.log


def originals():
    pixels = np.random.default_rng(0).integers(0, 4096, (2, 32, 32), "u2")
    table = [item(("LUTDescriptor", "US", [16, 0, 16]), ("LUTData", "OW", bytes(range(32))))]
    overlay = [
        ((0x6000, 0x10), "US", 4),
        ((0x6000, 0x11), "US", 4),
        ((0x6000, 0x50), "SS", [1, 1]),
        ((0x6000, 0x3000), "OW", b"ab"),
    ]
    rich = {
        "WindowCenter": "100.5",
        "WindowWidth": "2000",
        "RescaleSlope": "1.5",
        "PixelSpacing": [0.5, 0.25],
        "FrameTime": "33.3",
        "ShutterShape": ["CIRCULAR", "POLYGONAL"],
        "CenterOfCircularShutter": [10, 10],
        "RadiusOfCircularShutter": 20,
        "VerticesOfThePolygonalShutter": [1, 1, 30, 1, 30, 30],
        "VOILUTSequence": table,
        "SharedFunctionalGroupsSequence": [
            item(PixelValueTransformationSequence=[item(ModalityLUTSequence=table)])
        ],
    }
    for syntax in (
        uid.ImplicitVRLittleEndian,
        uid.ExplicitVRBigEndian,
        uid.DeflatedExplicitVRLittleEndian,
    ):
        yield image(
            pixels[:, :4, :4],
            *overlay,
            ("PixelPaddingValue", "US", 7),
            frames=True,
            syntax=syntax,
            **rich,
        )
    for syntax in LOSSLESS:
        yield coded(pixels, syntax)
    yield image(
        pixels[0, :6, :3, None].astype("u1").repeat(3, 2), PhotometricInterpretation="YBR_FULL"
    )
    yield image(pixels[0, :4, :4].astype("f4"))
    small, mapped = pixels[0, :4, :4], [mapping("ms", RealWorldValueSlope=2.0)]
    plane = {"ImagePositionPatient": [1, 2, 3], "ImageOrientationPatient": [1, 0, 0, 0, 1, 0]}
    yield pet(small, suv=True, **plane)
    yield image(small, Modality="NM", RealWorldValueMappingSequence=mapped)
    yield image(small, *palette_elements(np.eye(3, dtype=int), 9), PixelPresentation="COLOR")
    yield image(small, SegmentationType="LABELMAP", SegmentSequence=[item(SegmentNumber=1)])


def mutated(data, pick):
    data = bytearray(data)
    for _ in range(pick.choice([1, 1, 2, 8])):
        at = pick.randrange(132, min(len(data), pick.choice([900, 1 << 30])))
        data[at : at + pick.choice([1, 1, 1, 1, 0, 4])] = pick.choice(
            [b"\0", b"\xff", b"9", b"-", b"e", pick.randbytes(1)]
        )
    return bytes(data[: pick.randrange(len(data))] if pick.random() < 0.1 else data)


def test_damaged_files_render_or_are_refused(server):
    queries = [
        "",
        "zoom=1.5&kernel=w3",
        "frame=2&rotate=9&annotation=patient,technique",
        "accept=application/json",
        "accept=image/gif",
    ]
    statuses = set()
    for seed, dataset in enumerate(originals()):
        dataset.SOPInstanceUID = "2.25.3"
        data, pick = to_bytes(dataset), random.Random(seed)
        for number in range(MUTATIONS):
            reply = server.post(f"/render?{pick.choice(queries)}", content=mutated(data, pick))
            assert reply.status_code < 500, (seed, number, reply.text)
            assert "in a way that stops it" not in reply.text, (seed, number, server.log[-300:])
            statuses.add(reply.status_code)
    assert {200, 422} <= statuses
    assert "Pattern" not in server.log
