"""In front of any server, Sinclair gives the pictures and the lists that it gives from a folder."""

from contextlib import ExitStack

import imagecodecs
import numpy as np
import pytest
from pydicom import uid

from sinclair_engine.display.icc import _standard
from tests.support.codings import coded
from tests.support.dialects import DIALECTS, UIDS, value
from tests.support.files import change, compressed, image, item, save
from tests.support.mock_pacs import mock_pacs
from tests.support.orthanc import orthanc
from tests.support.server import parts_of, serving

pytestmark = pytest.mark.filterwarnings("ignore:Invalid value for VR UI")
RANDOM = np.random.default_rng(0)
GREY = RANDOM.integers(0, 4096, (3, 16, 24), "u2")
COLOUR = np.kron(RANDOM.integers(100, 156, (3, 2, 3, 3)), np.ones((1, 8, 8, 1))).astype("u1")
STACK, KINDS, EXPLICIT = "2.25.10", "2.25.20", uid.ExplicitVRLittleEndian


def kinds():
    jpeg = [imagecodecs.jpeg8_encode(frame, 95, subsampling="422") for frame in COLOUR]
    cine = image(COLOUR, frames=True, PhotometricInterpretation="YBR_FULL_422")
    yield compressed(cine, uid.JPEGBaseline8Bit, jpeg)
    yield coded(COLOUR, uid.RLELossless)
    yield coded(GREY, uid.JPEG2000Lossless)
    yield image(COLOUR, frames=True, ICCProfile=_standard("adobergb"))
    yield image(COLOUR, frames=True)
    groups = [
        item(
            PixelValueTransformationSequence=[item(RescaleSlope=1, RescaleIntercept=-1024 * n)],
            FrameVOILUTSequence=[item(WindowCenter=500, WindowWidth=3000)],
            TextValue="long" * 100_000,
        )
        for n in range(3)
    ]
    enhanced = {
        "SOPClassUID": uid.EnhancedCTImageStorage,
        "SharedFunctionalGroupsSequence": [item()],
    }
    yield image(GREY, frames=True, PerFrameFunctionalGroupsSequence=groups, **enhanced)
    table = (np.linspace(0, 1, 4096) ** 2 * 65535).astype("<u2").tobytes()
    lut = [item(("LUTDescriptor", "US", [4096, 0, 16]), ("LUTData", "OW", table))]
    yield image(GREY, frames=True, VOILUTSequence=lut)
    overlay = [(0x10, "US", 16), (0x11, "US", 24), (0x50, "SS", [1, 1]), (0x100, "US", 1)]
    overlay += [(0x3000, "OW", bytes(range(48)))]
    yield image(GREY, *(((0x6000, tag), *rest) for tag, *rest in overlay), frames=True)
    palette = [
        element
        for colour in ("Red", "Green", "Blue")
        for element in [
            (f"{colour}PaletteColorLookupTableDescriptor", "US", [256, 0, 16]),
            (f"{colour}PaletteColorLookupTableData", "OW", RANDOM.bytes(512)),
        ]
    ]
    yield image(GREY.astype("u1"), *palette, frames=True, PhotometricInterpretation="PALETTE COLOR")
    yield image(GREY[0], ("SOPInstanceUID", "UI", "2.25.20.a-1_B"))
    yield from (image(GREY[0] + number) for number in range(10))


def archive():
    for number in RANDOM.permutation(250).tolist():
        place = {
            "ImagePositionPatient": [0, 0, number],
            "ImageOrientationPatient": [1, 0, 0, 0, 1, 0],
        }
        uids = {"StudyInstanceUID": STACK, "SeriesInstanceUID": f"{STACK}.1"}
        yield image(GREY[0] + number, InstanceNumber=250 - number, **place, **uids)
    for number, dataset in enumerate(kinds(), 1):
        yield change(
            dataset,
            StudyInstanceUID=KINDS,
            SeriesInstanceUID=f"{KINDS}.{number}",
            SeriesNumber=number,
        )
    for number in range(30):
        yield image(
            GREY[0],
            StudyInstanceUID=f"2.25.30.{number}",
            SeriesInstanceUID=f"2.25.31.{number}",
            PatientName=f"Phantom^Number{number}",
            PatientID=f"ID{number:03}",
            StudyDescription="Chest survey" if number % 3 else "Head survey",
            StudyDate=f"202601{number + 1:02}",
        )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("dialects")
    files = [save(dataset, root / str(n)).read_bytes() for n, dataset in enumerate(archive())]
    with serving(root, workers=1) as server:
        server.files = files
        yield server


@pytest.fixture(
    scope="module",
    params=[*DIALECTS, 0, 100],
    ids=lambda kind: getattr(kind, "__name__", f"Orthanc-{kind}"),
)
def front(request, folder):
    with ExitStack() as stack:
        if isinstance(request.param, int):
            pacs = stack.enter_context(orthanc(LimitFindInstances=request.param))
            for file in folder.files:
                pacs.store(file)
            url = pacs.dicomweb
        else:
            pacs = stack.enter_context(mock_pacs())
            pacs.meddle, url = request.param(folder.files).answer, pacs.url
        yield stack.enter_context(serving(url, workers=1, token="t", read_ahead=0))


def get(server, path):
    reply = server.get(f"/dicomweb/{path}", headers={"Authorization": "Bearer t"})
    assert reply.status_code == 200, reply.text
    return reply


def uids(server, path):
    tag = UIDS[["studies", "series", "instances"].index(path.split("?")[0].split("/")[-1])]
    return [value(model, tag) for model in get(server, path).json()]


@pytest.mark.parametrize(("study", "count"), [(STACK, 250), (KINDS, 38)])
def test_the_same_pictures(folder, front, study, count):
    ours, theirs = (
        [(dict(part), body) for part, body in parts_of(get(s, f"studies/{study}/rendered?zoom=2"))]
        for s in (folder, front)
    )
    assert len(ours) == count
    assert [one for one, other in zip(ours, theirs, strict=True) if one != other] == []


@pytest.mark.parametrize(
    ("path", "count"),
    [
        ("studies", 32),
        (f"studies/{KINDS}/series", 20),
        (f"studies/{KINDS}/instances", 20),
        (f"studies/{KINDS}/series?SeriesInstanceUID={KINDS}.17", 1),
        (f"studies/{STACK}/series/{STACK}.1/instances?limit=5000", 250),
        (f"studies/{STACK}/series/{STACK}.1/instances?InstanceNumber=7", 1),
        (f"instances?StudyInstanceUID={STACK}", 250),
        (f"series?StudyInstanceUID={STACK},2.25.404", 1),
        ("studies?PatientName=*phantom*ber2*&limit=25&includefield=00081030", 11),
        ("studies?PatientID=*D01*&limit=25", 10),
        ("studies?AccessionNumber=*D01*&limit=25", 0),
        ("studies?StudyDescription=*head*&limit=25", 10),
        ("studies?StudyDescription=Head survey", 10),
        ("studies?PatientID=ID007", 1),
        ("studies?PatientName=Phantom^Number7", 1),
        (f"studies?StudyInstanceUID={STACK},2.25.30.4,2.25.404", 2),
        ("studies?StudyInstanceUID=2.25.30.14,2.25.30.4&PatientID=*01*", 1),
    ],
)
def test_the_same_lists(folder, front, path, count):
    theirs = uids(front, path)
    assert (len(theirs), sorted(theirs)) == (count, sorted(uids(folder, path)))


@pytest.mark.parametrize(("path", "size"), [("studies", 13), (f"studies/{STACK}/instances", 90)])
def test_pages_join_into_the_whole(folder, front, path, size):
    pages = [uids(front, f"{path}?limit={size}&offset={size * number}") for number in range(3)]
    assert sorted(found for page in pages for found in page) == sorted(uids(folder, path))
    assert "additional" in get(front, f"{path}?limit={size}").headers["warning"]


def test_a_signature_for_one_study_finds_that_study(front):
    signed = front.post(f"/sign?studyUID={KINDS}", headers={"Authorization": "Bearer t"}).json()
    found = front.get("/dicomweb/studies", params={"signature": signed["signature"]}).json()
    assert [value(model, UIDS[0]) for model in found] == [KINDS]


def test_the_metadata_of_a_study(front):
    assert len(get(front, f"studies/{KINDS}/metadata").json()) == 20


@pytest.mark.parametrize("syntax", ["", "; transfer-syntax=*"])
def test_the_same_frames(folder, front, syntax):
    accept = f'multipart/related; type="application/octet-stream"{syntax}'
    for number in range(1, 10):
        series = f"studies/{KINDS}/series/{KINDS}.{number}/instances"
        path = f"/dicomweb/{series}/{uids(folder, series)[0]}/frames/2"
        ((ours, body),), ((theirs, same),) = (
            parts_of(s.get(path, headers={"Authorization": "Bearer t", "Accept": accept}))
            for s in (folder, front)
        )
        decoded_on_its_way = number == 3 and theirs.get_param("transfer-syntax") == EXPLICIT
        assert same == (GREY[1].tobytes() if decoded_on_its_way else body)
        assert decoded_on_its_way or theirs["content-type"] == ours["content-type"]
