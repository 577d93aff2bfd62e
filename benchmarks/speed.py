"""Window plus h2, 512 to 1024 on one thread, beside OpenCV's 8-bit cubic resize."""

import cv2

from benchmarks.timing import in_turns
from sinclair_engine.dicom.header import read_header
from sinclair_engine.dicom.instance import Instance
from sinclair_engine.options import Options
from sinclair_engine.pipeline import checked_layout, paint
from sinclair_engine.request import RenderRequest, View
from tests.support.files import HEAD_CT

cv2.setNumThreads(1)
with HEAD_CT.open("rb") as file:
    instance = Instance(read_header(file), Options())
    frame = instance.frame(file, 0)


def ours(zoom):
    request = RenderRequest(View(zoom=zoom))
    return paint(frame, checked_layout(instance, 0, request), request, Options())[0]


levels = ours(1)
h2, cubic = in_turns(
    lambda: ours(2), lambda: cv2.resize(levels, (1024, 1024), interpolation=cv2.INTER_CUBIC)
)
print(
    f"window + h2 {h2 * 1e3:.2f} ms, OpenCV cubic {cubic * 1e3:.2f} ms: {h2 / cubic:.2f}x its time"
)
