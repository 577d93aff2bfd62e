"""The one description of a picture to render. It checks itself and has one spelling."""

import math
import pickle
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple, cast, get_args

from sinclair_engine.encode.formats import DEFAULT_TYPE, FORMATS, Format
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.kernels.catalogue import DEFAULT_BLEND, kernel_named
from sinclair_engine.kernels.kernel import Interpolate

Annotation = Literal["patient", "technique"]
IccProfile = Literal["no", "yes", "srgb", "adobergb", "rommrgb"]
WindowFunction = Literal["linear", "linear-exact", "sigmoid"]

MIN_ZOOM, MAX_ZOOM = 0.01, 64
_MAX_COORDINATE = 1e9
_MIN_REGION = 1e-3
_MAX_TILE = 8192
_MIN_WIDTH, _MAX_VALUE = 1e-30, 1e30


class Window(NamedTuple):
    center: float
    width: float
    function: WindowFunction = "linear"

    @property
    def usable(self) -> bool:
        return abs(self.center) <= _MAX_VALUE and _MIN_WIDTH <= self.width <= _MAX_VALUE


Scope = Literal["instance", "series", "slide"]
"""The frames that share a grey scale, because readers compare them."""

_SAMPLED_TILES = 64


class Scale(NamedTuple):
    """The values that are shown black and white when nothing names a window."""

    low: float
    high: float

    @staticmethod
    def spanning(ranges: "Iterable[Scale | None]") -> "Scale":
        known = [scale for scale in ranges if scale] or [Scale(0.0, 0.0)]
        return Scale(min(scale.low for scale in known), max(scale.high for scale in known))


SharedScale = Scale | Literal["ask", "alone"]
"""The scale; or that the caller can find it if it is asked; or that the file is all there is."""


def frames_for_scale(scope: Scope, frames: int) -> range:
    """The indices of an instance's frames that count. A slide has too many tiles to read all."""
    return range(0, frames, max(1, -(-frames // _SAMPLED_TILES)) if scope == "slide" else 1)


class Region(NamedTuple):
    """A part of the frame, in source pixels. A side of None runs to the far edge."""

    x: float = 0.0
    y: float = 0.0
    width: float | None = None
    height: float | None = None
    relative: bool = False  # whether the numbers are shares of the frame, as WADO-URI's are


class Tile(NamedTuple):
    column: int
    row: int
    size: int = 256


def _are_coordinates(*values: float) -> bool:
    return all(math.isfinite(value) and abs(value) <= _MAX_COORDINATE for value in values)


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise InvalidRequestError(message)


def _require_one_of(name: str, value: object, choices: object) -> None:
    _require(value in get_args(choices), f"{name} must be one of {', '.join(get_args(choices))}")


@dataclass(frozen=True, slots=True)
class View:
    """Which part of the frame is shown, how large, and which way up."""

    zoom: float | None = None
    center: tuple[float, float] | None = None
    viewport: tuple[int, int] | None = None
    region: Region | None = None
    flip_x: bool = False
    flip_y: bool = False
    rotate: float = 0.0  # degrees clockwise, after the flips
    tile: Tile | None = None  # of the output that the rest describes

    def __post_init__(self) -> None:
        _require(_are_coordinates(self.rotate), "rotate must be a decimal within 1e9")
        object.__setattr__(self, "rotate", round(float(self.rotate) % 360, 6) % 360)
        if self.tile is not None:
            _require(1 <= self.tile.size <= _MAX_TILE, f"tilesize must be from 1 to {_MAX_TILE}")
        if self.zoom is not None:
            _require(MIN_ZOOM <= self.zoom <= MAX_ZOOM, "zoom must be a decimal from 0.01 to 64")
            _require(self.region is None, "zoom excludes a viewport region; use center instead")
        if self.viewport is not None:
            _require(
                all(1 <= side <= _MAX_COORDINATE for side in self.viewport),
                "viewport needs a width and a height from 1 to 1e9",
            )
        if self.center is not None:
            _require(bool(self.zoom and self.viewport), "center needs both zoom and viewport")
            _require(_are_coordinates(*self.center), "center must be x,y, each within 1e9")
        if self.region is not None:
            sides = [side for side in self.region[2:4] if side is not None]
            least = _MIN_REGION / 1000 if self.region.relative else _MIN_REGION
            _require(
                _are_coordinates(*self.region[:2], *sides) and all(s >= least for s in sides),
                "the viewport region needs a width and a height from 0.001 to 1e9",
            )
            if self.region == Region():
                object.__setattr__(self, "region", None)


@dataclass(frozen=True)
class RenderRequest:
    """Everything but the source that decides a reply's bytes.

    Values with no effect are reset, so that two spellings of one picture compare equal.
    """

    view: View = field(default_factory=View)
    kernel: str = "h2"
    blend: float = DEFAULT_BLEND
    interpolate: Interpolate | None = None  # None becomes the kernel's default
    window: Window | None = None
    invert: bool = False
    overlays: bool = True
    iccprofile: IccProfile = "no"
    annotation: tuple[Annotation, ...] = ()
    media_type: str = DEFAULT_TYPE
    quality: int = 90
    voi: int | None = None  # the file's Nth window or VOI LUT, from 1

    def __post_init__(self) -> None:
        kernel = kernel_named(self.kernel, self.blend)
        object.__setattr__(self, "kernel", kernel.name)
        object.__setattr__(self, "interpolate", self.interpolate or kernel.interpolate)
        _require_one_of("interpolate", self.interpolate, Interpolate)
        if kernel.parameter is None:
            object.__setattr__(self, "blend", DEFAULT_BLEND)
        _require_one_of("iccprofile", self.iccprofile, IccProfile)
        _require(1 <= self.quality <= 100, "quality must be a whole number from 1 to 100")
        if self.window is not None:
            _require(self.window.usable, "window needs a finite center and a width above 0")
            function = str(self.window.function).lower().replace("_", "-")
            _require_one_of("the window function", function, WindowFunction)
            window = Window(*self.window[:2], cast(WindowFunction, function))
            object.__setattr__(self, "window", window)
        if self.voi is not None:
            _require(self.voi >= 1, "voi must be a whole number from 1")
            _require(self.window is None, "voi excludes window; give one of them")
        for name in self.annotation:
            _require_one_of("annotation", name, Annotation)
        object.__setattr__(self, "annotation", tuple(sorted(set(self.annotation))))
        _require(
            self.format.has_profile or self.iccprofile == "no",
            f"{self.format.name} carries no ICC profile; "
            "leave out iccprofile, or ask for JPEG or PNG",
        )
        if not self.format.has_quality:
            object.__setattr__(self, "quality", 90)

    @property
    def format(self) -> Format:
        return FORMATS[self.media_type]

    # One request serves every picture of a scroll, so what follows is worked out once.

    @cached_property
    def spelling(self) -> str:
        return repr(self)

    @cached_property
    def pickled(self) -> bytes:
        return pickle.dumps([getattr(self, part.name) for part in fields(self)])

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        return unpickled, (self.pickled,)


@lru_cache(maxsize=64)
def unpickled(data: bytes) -> RenderRequest:
    return RenderRequest(*pickle.loads(data))
