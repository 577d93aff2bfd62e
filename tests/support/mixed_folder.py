"""A folder with one of each kind of file, and the requests that a viewer could make of it."""

import imagecodecs
import numpy as np
from pydicom import uid

from tests.support import states, volumes
from tests.support.codings import coded
from tests.support.files import compressed, image, route, save, to_bytes
from tests.support.names import NAMES, with_bytes
from tests.support.odd_objects import (
    flat,
    pdf,
    place,
    report,
    too_few_pixels,
    unknown_syntax,
    video,
)

_SEARCHES = [
    *(f"studies?limit=3&offset={offset}" for offset in (0, 3, 99)),
    *(f"studies?PatientName={name}" for name in ("Łoś*", "los*", "GRÖßE^åsa", "*宗本*", "x")),
    "studies?PatientName=nunez&fuzzymatching=true",
    "studies?includefield=all&orderby=date",
    "studies?StudyInstanceUID=2.25.1,2.25.4&includefield=PatientWeight",
    "studies?StudyDate=20250101-20240101",
    "studies?StudyDate=soon",
    "series?Modality=CT",
    "instances?limit=5&offset=4",
    "instances?SOPInstanceUID=2.25.2.1.1",
]
_OF_A_STUDY = ("", "/series", "/instances", "/metadata", "/rendered?zoom=0.5", "/thumbnail")
_OF_AN_INSTANCE = (
    *("", "/metadata", "/thumbnail", "/frames/1", "/bulkdata/7FE00010", "/frames/1/info"),
    *(f"/frames/{frame}/rendered?zoom=1.5&accept=image/png" for frame in (1, 2, 3)),
    "/frames/1/values?point=2,2",
)


def large(level, where=(9, 1, 1), **attributes):
    """Of 33 MiB, so that a replica takes it frame by frame. Frame n has the value `level` + n."""
    frames = np.broadcast_to(np.arange(1, 34, dtype="u1")[:, None, None] + level, (33, 1024, 1024))
    return image(
        frames, frames=True, WindowCenter=128, WindowWidth=256, **place(*where) | attributes
    )


def fill(folder):
    """Gives the requests' paths."""
    noise = np.random.default_rng(0).integers(0, 256, (3, 16, 20, 3), "u1")
    stack = list(volumes.slices(depths=range(6)))
    marked = states.marked(stack[:2], states.graphic("POLYLINE", [(2, 2), (30, 20)]))
    jpeg = [imagecodecs.jpeg8_encode(frame) for frame in noise]
    lossy = image(noise, frames=True, PhotometricInterpretation="YBR_FULL_422", **place(2, 1, 3))
    whole = [
        *(stack[0], marked, volumes.enhanced(stack, **place(1, 2, 1))),
        coded(noise, uid.JPEG2000Lossless, **place(2, 1, 1)),
        coded(noise[..., 0], uid.RLELossless, **place(2, 1, 2)),
        compressed(lossy, uid.JPEGBaseline8Bit, jpeg),
        image(noise[..., 0].astype("u2"), frames=True, syntax=uid.ExplicitVRBigEndian),
        *(video(3, 1, 1), report(3, 2, 1), pdf(3, 3, 1), unknown_syntax(3, 4, 1)),
        *(too_few_pixels(3, 5, 1), flat(3, 5, 2, BurnedInAnnotation="YES")),
    ]
    others = [*stack[1:], flat(4, 1, 1), flat(4, 1, 2, PatientID="ANOTHER")]
    for dataset in whole + others + [flat(5, 1, number) for number in range(1, 41)]:
        save(dataset, folder / dataset.SOPInstanceUID)
    cut_in_pixels, cut_in_header = image(noise, frames=True, **place(5, 1, 50)), flat(5, 1, 60)
    (folder / "cut in its pixels").write_bytes(to_bytes(cut_in_pixels)[:-10])
    data = to_bytes(cut_in_header)
    (folder / "cut in its header").write_bytes(data[: data.index(b"\x28\0\x10\0US") + 5])
    for study, (character_set, name, _) in enumerate(NAMES, 100):
        data = with_bytes(flat(study, 1, 1), character_set, PatientName=name)
        (folder / f"name {study}").write_bytes(data)

    series, state = route(stack[0]).partition("/instances")[0], route(marked)
    instances = map(route, [*whole, cut_in_pixels, cut_in_header])
    return [
        *(f"/dicomweb/{search}" for search in _SEARCHES),
        *(f"/dicomweb/studies/2.25.{n}{tail}" for n in (1, 2, 3, 4, 5, 6) for tail in _OF_A_STUDY),
        *(f"/dicomweb/studies/2.25.{study}/metadata" for study in range(100, 100 + len(NAMES))),
        *(instance + tail for instance in instances for tail in _OF_AN_INSTANCE),
        *(f"{series}/{tail}" for tail in ("renderedmpr?orientation=c", "rendered3d", "volume")),
        f"{route(whole[2])}/renderedmpr?orientation=s",
        f"{route(stack[1])}/presentation",
        f"/wado?requestType=WADO&studyUID=2.25.1&seriesUID=2.25.1.1"
        f"&objectUID={stack[1].SOPInstanceUID}&presentationSeriesUID={marked.SeriesInstanceUID}"
        f"&presentationUID={state.rpartition('/')[2]}",
        *_large_files(folder),
    ]


def _large_files(folder):
    noise = np.random.default_rng(1).integers(0, 256, (2, 512, 512), "u1")
    streams = [imagecodecs.jpegls_encode(frame, out=1 << 19) for frame in noise] * 66
    header = image(noise, frames=True, NumberOfFrames=len(streams), **place(8, 2, 1))
    for dataset in (
        large(0, (8, 1, 1)),
        compressed(header, uid.JPEGLSLossless, streams),
        large(0, (8, 3, 1), syntax=uid.ExplicitVRBigEndian),
        compressed(video(8, 4, 1), uid.MPEG4HP41, [bytes(33 << 20)]),
    ):
        save(dataset, folder / dataset.SOPInstanceUID)
        for tail in ("2/rendered?zoom=0.2", "2", "2/values?point=2,2", "999/rendered"):
            yield f"{route(dataset)}/frames/{tail}"
        yield f"{route(dataset)}/thumbnail"
