"""The functions that the package exports, for use with no server."""

import os
import re
import warnings
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sinclair_engine.arrays import Bytes, Doubles, Pixels
from sinclair_engine.dicom.as_file import Readable, as_file, files_of
from sinclair_engine.dicom.header import read_header
from sinclair_engine.display.instance import Instance
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.kernels import frequency
from sinclair_engine.kernels.catalogue import kernel_named, optimal
from sinclair_engine.kernels.ilut import FINEST_Q
from sinclair_engine.kernels.kernel import Interpolate, Kernel
from sinclair_engine.options import Options
from sinclair_engine.picture.pipeline import AsStored, Painter, draw
from sinclair_engine.presentation.picture import Presentation
from sinclair_engine.presentation.state import PresentationState
from sinclair_engine.request import RenderRequest, View, Window, WindowFunction
from sinclair_engine.resample.any_dtype import pick, resample_array
from sinclair_engine.resample.array_axes import output_axes
from sinclair_engine.resample.separable import MAX_CHANNELS
from sinclair_engine.resample.tap_plan import plan_axis
from sinclair_engine.volume.camera import Cut, Method, Orientation, Vector
from sinclair_engine.volume.in_process import build
from sinclair_engine.volume.picture import checked_plane, draw_plane


def zoom(
    array: ArrayLike,
    factor: float | Sequence[float] | None = None,
    kernel: str = "h2",
    *,
    axes: int | Sequence[int] | None = None,
    shape: Sequence[int] | None = None,
    blend: float = 0.5,
    limit_ringing: bool = False,
    q: int | None = None,
) -> Pixels:
    """Zooms an array by one `factor`, by one for each axis, or to a `shape`, and keeps its type.

    `axes` names those to zoom. Without it, one number or two apply to the first two axes, and a
    third axis is taken for channels; a number for every axis applies to them all.

    Each side becomes floor(n * factor + 0.5). Whole numbers are rounded, and clipped to their
    type. `q` forces a look-up table of that many phases, such as the paper's 100.
    """
    pixels = np.asarray(array)
    if not (pixels.ndim and pixels.size) or pixels.dtype.kind not in "biuf":
        raise InvalidRequestError("the array must hold real numbers or booleans, and not be empty")
    if q is not None and not 1 <= q <= FINEST_Q:
        raise InvalidRequestError(f"q must be from 1 to {FINEST_Q}")
    chosen, outputs = _kernel(kernel, blend), output_axes(pixels.shape, factor, shape, axes)
    if axes is None and len(outputs) < pixels.ndim and pixels.shape[-1] > MAX_CHANNELS:
        warnings.warn(
            f"the last axis, of length {pixels.shape[-1]}, is taken for channels and not zoomed; "
            "give axes=(1, 2) for (slices, rows, columns), or axes=(0, 1) to keep this",
            stacklevel=2,
        )
    plans = {number: plan_axis(chosen, axis, q) for number, axis in outputs.items()}
    return pick(pixels, plans) if chosen.picks else resample_array(pixels, plans, limit_ringing)


def render(
    path: Readable,
    frame: int = 1,
    *,
    zoom: float | None = None,
    viewport: tuple[int, int] | None = None,
    center: tuple[float, float] | None = None,
    rotate: float = 0,
    kernel: str = "h2",
    blend: float = 0.5,
    interpolate: Interpolate | None = None,
    window: tuple[float, float] | tuple[float, float, WindowFunction] | None = None,
    voi: int | None = None,
    invert: bool = False,
    overlays: bool = True,
    limit_ringing: bool = True,
    presentation: Readable | None = None,
) -> Bytes:
    """One frame as 8-bit grey or RGB: the pixels that the service would send.

    `path` is a DICOM file's path, its bytes, the open file, or a pydicom Dataset. `presentation`
    is a presentation state to apply, in any of those forms. Whatever the service would name in a
    `Warning` header is issued as a `UserWarning`.
    """
    view = View(zoom, center and (*center,), viewport and (*viewport,), rotate=rotate)
    given = Window(*window) if window else None
    request = RenderRequest(view, kernel, blend, interpolate, given, invert, overlays, voi=voi)
    state = None
    if presentation is not None:
        with as_file(presentation) as file:
            state = PresentationState.given(read_header(file))
    with as_file(path) as file:
        instance = Instance(read_header(file), Options(limit_ringing=limit_ringing))
        index, decode = instance.index_of(frame), partial(instance.frame, file)
        painter: Painter = (
            Presentation(state, instance, frame, request)
            if state
            else AsStored(instance, frame, request, decode, "alone")
        )
        drawn = draw(instance, frame, request, painter, decode(index))
    for warning in drawn.warnings:
        warnings.warn(warning, stacklevel=2)
    return drawn.picture


def render_volume(
    files: str | os.PathLike[str] | Iterable[Readable],
    orientation: Orientation | None = None,
    *,
    position: Vector | None = None,
    look_at: Vector | None = None,
    up: Vector | None = None,
    offset: float = 0,
    slab: float = 0,
    method: Method | None = None,
    zoom: float | None = None,
    viewport: tuple[int, int] | None = None,
    kernel: str = "h2",
    window: tuple[float, float] | tuple[float, float, WindowFunction] | None = None,
    invert: bool = False,
) -> Bytes:
    """A plane or a slab through a volume, as 8-bit grey: the pixels that the service would send.

    `files` is a folder, one multi-frame file, or the slices in any order, each as `render` takes
    it. A `slab` of infinity projects the whole volume. Each call reads the files again.
    """
    position, look_at, up = (None if xyz is None else (*xyz,) for xyz in (position, look_at, up))
    cut, options = Cut(orientation, position, look_at, up, offset, slab, method), Options()
    view = View(zoom, viewport=viewport and (*viewport,))
    request = RenderRequest(view, kernel, window=window and Window(*window), invert=invert)
    volume, voxels, of_grouping = build(files_of(files), options)
    plane = checked_plane(volume.stack, cut, request, options)
    picture, of_plane = draw_plane(volume, voxels, plane, cut, request, options)
    for warning in (*of_grouping, *of_plane):
        warnings.warn(warning, stacklevel=2)
    return picture


def kernel_values(kernel: str, x: ArrayLike, *, blend: float = 0.5) -> Doubles:
    """The continuous kernel h(x)."""
    return _kernel(kernel, blend)(np.asarray(x, np.float64))


def frequency_error(kernel: str, *, blend: float = 0.5) -> float:
    """The paper's E(h): the L2 distance of the kernel's Fourier transform from the ideal box."""
    return frequency.frequency_error(_kernel(kernel, blend))


def _kernel(name: str, blend: float) -> Kernel:
    """Here H_L is offered for any L."""
    if re.fullmatch(r"[hH][1-9]\d*", name):
        return optimal(int(name[1:]))
    return kernel_named(name, blend)
