"""From a decoded frame to the finished pixels of one view."""

import numpy as np
from PIL import Image

from sinclair_engine.arrays import Bytes, Mask
from sinclair_engine.dicom.frame import Frame
from sinclair_engine.dicom.grey import grey_chain
from sinclair_engine.dicom.icc import manage
from sinclair_engine.kernels.catalogue import kernel_named
from sinclair_engine.request import RenderRequest
from sinclair_engine.resample.draw import draw, place
from sinclair_engine.resample.geometry import Grid
from sinclair_engine.resample.tone import Line

_WHITE = 255


def paint(frame: Frame, layout: Grid, request: RenderRequest) -> tuple[Bytes, bytes | None]:
    """The picture, and the ICC profile to embed in it."""
    kernel, profile = kernel_named(request.kernel), None
    if frame.grey:
        tone = grey_chain(frame, frame.grey, request.window).collapsed()
        picture = draw(frame.pixels, layout, kernel, tone)
    else:
        full = 1 if frame.form.floating else (1 << frame.form.bits_stored) - 1
        picture = draw(frame.pixels, layout, kernel, Line(0, _WHITE / full, 0, 0, _WHITE))
        picture, profile = manage(picture, frame.profile, request.iccprofile)
    if frame.shutter:
        picture = _cover(picture, layout, request, *frame.shutter)
    if frame.overlay is not None and request.overlays:
        picture = _cover(picture, layout, request, frame.overlay, _WHITE)
    if request.invert:
        np.invert(picture, out=picture)
    return place(picture, layout), profile


def _cover(picture: Bytes, layout: Grid, request: RenderRequest, mask: Mask, level: int) -> Bytes:
    """Paints `level` through a mask of the frame. A mask has hard edges, so it must not ring."""
    if not picture.size:
        return picture
    kernel = kernel_named("nearest" if request.kernel == "nearest" else "linear")
    opacity = draw(mask.view(np.uint8), layout, kernel, Line(gain=_WHITE))
    image = Image.fromarray(picture).copy()
    image.paste(level if picture.ndim == 2 else (level,) * 3, mask=Image.fromarray(opacity))
    return np.array(image)
