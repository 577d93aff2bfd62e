"""The rendering parameters. One table both parses them and writes their OpenAPI text."""

from collections.abc import Collection, Mapping
from dataclasses import fields as dataclass_fields
from typing import cast, get_args

from sinclair_engine.coded_warning import Warnings
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.kernels.catalogue import catalogue
from sinclair_engine.kernels.kernel import Interpolate
from sinclair_engine.request import (
    Annotation,
    IccProfile,
    Region,
    RenderRequest,
    View,
    Window,
    WindowFunction,
)
from sinclair_service.query import boolean, decimal, fields, unknown, whole
from sinclair_service.web.schema import (
    FLAG,
    FROM_1,
    NUMBER,
    TEXT,
    Parameter,
    Values,
    lower_case,
    one_of,
    point,
    values_of,
)


def _viewport(_: str, text: str) -> Values:
    """PS3.18 8.3.5.1.3. A negative side flips, and the region is still |sx| to |sx| + |sw|."""
    width, height, *rest = fields("viewport", text, "vw,vh[,sx,sy,sw,sh]", 2, 6)
    values: Values = {"viewport": (whole("viewport", width), whole("viewport", height))}
    if any(rest):
        x, y, sw, sh = (decimal("viewport", part) if part else None for part in rest)
        region = Region(abs(x or 0.0), abs(y or 0.0), sw and abs(sw), sh and abs(sh))
        values |= {"region": region, "flip_x": (sw or 0) < 0, "flip_y": (sh or 0) < 0}
    return values


def _window(_: str, text: str) -> Window:
    center, width, name = fields("window", text, "center,width[,function]", 2, 3)
    function = cast(WindowFunction, name or "linear")
    return Window(decimal("window", center), decimal("window", width), function)


def _flip(_: str, text: str) -> Values:
    if text not in _FLIPS:
        raise InvalidRequestError(f"flip must be one of {', '.join(_FLIPS)}")
    return {name: True for name, way in _FLIPPED.items() if text in (way, "both")}


def _keywords(text: str) -> set[str]:
    return {part.strip().lower() for part in text.split(",")} - {""}


_ANNOTATIONS = set(get_args(Annotation))
_FLIPPED = {"flip_x": "horizontal", "flip_y": "vertical"}
_FLIPS = ("none", *_FLIPPED.values(), "both")

PARAMETERS = {
    "zoom": Parameter(
        "Output pixels per source pixel. With `viewport`, that many pixels of the zoomed frame.",
        1.37,
        {"type": "number", "minimum": 0.01, "maximum": 64},
        decimal,
    ),
    "viewport": Parameter(
        "`vw,vh[,sx,sy,sw,sh]`: fits the frame, or a region of it, within vw x vh.",
        "800,600",
        TEXT,
        _viewport,
    ),
    "center": Parameter(
        "`x,y`: with `zoom` and `viewport`, the source point in the middle.",
        "256,256",
        TEXT,
        point("x,y"),
    ),
    "kernel": Parameter(
        "The interpolation kernel; see `/kernels`.", "h2", one_of(catalogue()), lambda _, text: text
    ),
    "blend": Parameter(
        "The share of h3 in the kernel `a3`.",
        0.5,
        {"type": "number", "minimum": 0, "maximum": 1},
        decimal,
    ),
    "interpolate": Parameter(
        "`display` windows, then resamples; `modality` does the reverse. Default: the kernel's.",
        "display",
        one_of(get_args(Interpolate)),
        lambda _, text: text or "empty",
    ),
    "rotate": Parameter("Degrees clockwise, after any flip.", 90, NUMBER, decimal),
    "flip": Parameter(
        "Mirrors the frame: `horizontal` swaps left and right.", "none", one_of(_FLIPS), _flip
    ),
    "window": Parameter(
        "`center,width[,function]`, the function `linear`, `linear-exact` or `sigmoid`.",
        "40,400,linear",
        TEXT,
        _window,
    ),
    "voi": Parameter(
        "The file's Nth window or VOI LUT, from 1, as `/info` lists them. It excludes `window`.",
        1,
        FROM_1,
        whole,
    ),
    "invert": Parameter("Shows the negative.", False, FLAG, boolean),
    "overlays": Parameter("Draws the file's overlay planes.", True, FLAG, boolean),
    "annotation": Parameter(
        "Burns in `patient`, `technique` or both.",
        "patient,technique",
        TEXT,
        lambda _, text: tuple(_keywords(text) & _ANNOTATIONS),
    ),
    "iccprofile": Parameter(
        "For colour: `yes` embeds the file's profile; a named space converts and embeds.",
        "srgb",
        one_of(get_args(IccProfile)),
        lower_case,
    ),
    "quality": Parameter(
        "The JPEG quality.", 90, {"type": "integer", "minimum": 1, "maximum": 100}, whole
    ),
    "accept": Parameter("The reply's type. It beats the Accept header.", "image/png"),
}


def without(*names: str) -> dict[str, Parameter]:
    return {name: parameter for name, parameter in PARAMETERS.items() if name not in names}


def ignored(query: Mapping[str, str], parameters: Collection[str]) -> Warnings:
    """Warnings that name what a request asks for in vain (PS3.18 8.3.5.1.1)."""
    asked = _keywords(query.get("annotation", "")) if "annotation" in parameters else ()
    return unknown(query, parameters) + unknown(sorted(asked), _ANNOTATIONS, "annotation values")


def build_request(
    query: Mapping[str, str],
    media_type: str,
    default_kernel: str,
    parameters: Mapping[str, Parameter] = PARAMETERS,
) -> RenderRequest:
    values: Values = {"kernel": default_kernel, "media_type": media_type}
    values |= values_of(query, parameters)
    view = {f.name: values.pop(f.name) for f in dataclass_fields(View) if f.name in values}
    return RenderRequest(View(**view), **values)
