"""From a decoded frame to the finished pixels of one view."""

import numpy as np
from PIL import Image

from sinclair_engine.arrays import Bytes, Mask
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.display.cielab import Rgb
from sinclair_engine.display.frame import Frame, Windowed
from sinclair_engine.display.grey_chain import WHITE, GreyChain, choose_voi
from sinclair_engine.display.icc import manage
from sinclair_engine.kernels.catalogue import kernel_named
from sinclair_engine.options import Options
from sinclair_engine.request import RenderRequest, Window
from sinclair_engine.resample.geometry import Layout
from sinclair_engine.resample.luts import Line, Luts

_WHITE = 255
NEAREST_FOR_LABELS = CodedWarning(
    "kernel-replaced", "a segmentation is resampled with the kernel nearest"
)


def paint(
    frame: Frame,
    layout: Layout,
    request: RenderRequest,
    options: Options,
    default_window: Window | None = None,
) -> tuple[Bytes, bytes | None]:
    """The picture, and the ICC profile to embed in it."""
    # Any other kernel would invent a label between two others.
    kernel = kernel_named("nearest" if frame.holds_labels else request.kernel, request.blend)
    # Where pixels are only copied, both orders are one picture, and the first is exact.
    last = request.interpolate == "modality" and not (kernel.interpolating and layout.copies)
    pixels, luts, padding = _windowed(frame, request, default_window, last, options)
    picture, profile = layout.draw(pixels, kernel, luts), None
    if padding:
        layout.blacken(picture, padding)
    if picture.ndim == 3:
        picture, profile = manage(picture, frame.profile, request.iccprofile)
    if shutter := frame.shutter:
        fill = (picture.ndim == 3 and shutter.colour) or shutter.level
        picture = _cover(picture, layout, kernel.name, shutter.hidden, fill)
    if frame.overlay is not None and request.overlays:
        picture = _cover(picture, layout, kernel.name, frame.overlay, _WHITE)
    if request.invert:
        np.invert(picture, out=picture)
    return layout.place(picture), profile


def _windowed(
    frame: Frame, request: RenderRequest, default: Window | None, last: bool, options: Options
) -> Windowed:
    """The frame keeps the latest, since the tiles of one view all need the same."""
    if not frame.grey:
        full = 1 if frame.form.floating else (1 << frame.form.bits_stored) - 1
        return Windowed(frame.visible, Luts(Line(0, WHITE / full, 0, 0, WHITE)))
    key = request.window, request.voi, default, last
    windowed = frame.latest.get(key)
    if not windowed:
        voi = choose_voi(frame, frame.grey, request.window or default, request.voi)
        chain, colours = GreyChain(frame, frame.grey, voi), frame.pseudo_colour
        if colours and (colours.supplemental or not (request.window or request.voi)):
            windowed = chain.in_pseudo_colour(colours)
        else:
            windowed = chain.window_last(options.limit_ringing) if last else chain.window_first()
        frame.latest = {key: windowed}
    return windowed


def opacity_of(mask: Mask, layout: Layout, kernel: str) -> Bytes:
    """A mask has hard edges, so it is given a kernel that cannot ring."""
    soft = kernel_named("nearest" if kernel == "nearest" else "linear")
    return layout.draw(mask.view(np.uint8), soft, Luts(Line(gain=_WHITE)))


def _cover(picture: Bytes, layout: Layout, kernel: str, mask: Mask, fill: int | Rgb) -> Bytes:
    """Paints `fill` through a mask of the frame."""
    if not picture.size:
        return picture
    opacity = opacity_of(mask, layout, kernel)
    image = Image.fromarray(picture).copy()
    colour = (fill,) * 3 if picture.ndim == 3 and isinstance(fill, int) else fill
    image.paste(colour, mask=Image.fromarray(opacity))
    return np.array(image)
