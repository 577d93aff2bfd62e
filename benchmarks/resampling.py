"""Window and resampling on one thread, from a decoded frame, beside OpenCV and Pillow."""

import cv2
from PIL import Image

from benchmarks.report import Row
from benchmarks.timing import in_turns
from sinclair_engine.dicom.header import read_header
from sinclair_engine.display.instance import Instance
from sinclair_engine.display.paint import paint
from sinclair_engine.options import Options
from sinclair_engine.picture.pipeline import AsStored
from sinclair_engine.request import RenderRequest, View
from tests.support.files import HEAD_CT, public


def ours(path, kernel="h2", limit_ringing=True, **view):
    with path.open("rb") as file:
        instance = Instance(read_header(file), Options(limit_ringing=limit_ringing))
        frame = instance.frame(file, 0)
    request = RenderRequest(View(**view), kernel)
    return lambda: paint(
        frame, AsStored(instance, 1, request, None, "alone").layout, request, instance.options
    )[0]


def opencv(path, zoom, method=cv2.INTER_CUBIC):
    """It is given the 8-bit picture, so its time holds no window."""
    levels = ours(path)()
    size = ours(path, zoom=zoom)().shape[1::-1]
    return lambda: cv2.resize(levels, size, interpolation=method)


def rows():
    cv2.setNumThreads(1)
    colour, radiograph = public("US1_UNCR.dcm"), public("RG1_UNCR.dcm")
    for work, path, zoom in [
        ("Window + h2, 512x512 at zoom 2", HEAD_CT, 2),
        ("The same at zoom 4", HEAD_CT, 4),
        ("The same at zoom 1.37", HEAD_CT, 1.37),
        ("h2, 640x480 RGB at zoom 2", colour, 2),
    ]:
        yield Row(work, "OpenCV cubic", *in_turns(ours(path, zoom=zoom), opencv(path, zoom)))
    w3 = ours(HEAD_CT, "w3", zoom=2)
    yield Row(
        "w3 at zoom 2",
        "OpenCV Lanczos-4",
        *in_turns(w3, opencv(HEAD_CT, 2, cv2.INTER_LANCZOS4)),
    )
    yield Row("w3 at zoom 2", "our h2", *in_turns(w3, ours(HEAD_CT, zoom=2)))
    plain = in_turns(ours(HEAD_CT, "w3", False, zoom=2), ours(HEAD_CT, zoom=2))
    yield Row("The same with no ringing limit", "our h2", *plain)
    fitted, whole = ours(radiograph, viewport=(512, 512)), Image.fromarray(ours(radiograph)())
    size = fitted().shape[::-1]
    times = in_turns(fitted, lambda: whole.resize(size, Image.Resampling.BICUBIC), rounds=20)
    yield Row("A 1841x1955 radiograph to fit 512", "Pillow bicubic", *times)
