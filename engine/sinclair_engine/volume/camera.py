"""Which plane or projection of a volume is asked for (PS3.18 8.3.5.3). It is orthographic."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.volume.stack import Stack

Vector = tuple[float, float, float]
Method = Literal["maximum_ip", "minimum_ip", "average_ip"]
Orientation = Literal["a", "p", "r", "l", "h", "f"]

_HEAD, _FRONT = (0.0, 0.0, 1.0), (0.0, -1.0, 0.0)
_SIDES = {"a": _FRONT, "p": (0, 1, 0), "r": (-1, 0, 0), "l": (1, 0, 0), "h": _HEAD, "f": (0, 0, -1)}
_FAR, _PARALLEL = 1e7, 1e-6


@dataclass(frozen=True)
class Cut:
    """Coordinates are the patient's, in millimetres. What is None follows from the volume."""

    orientation: Orientation | None = None
    position: Vector | None = None
    look_at: Vector | None = None
    up: Vector | None = None
    offset: float = 0.0
    slab: float = 0.0  # infinite for a projection of the whole
    method: Method | None = None
    swivel: float | None = None  # degrees about the up axis, for a frame of a turning view

    def __post_init__(self) -> None:
        vectors = [xyz for xyz in (self.position, self.look_at, self.up) if xyz is not None]
        if self.orientation not in (None, *get_args(Orientation)):
            raise InvalidRequestError("orientation must be one of a, p, r, l, h, f")
        if self.orientation and vectors:
            raise InvalidRequestError("orientation excludes the viewpoint parameters")
        if not all(len(xyz) == 3 and all(abs(n) <= _FAR for n in xyz) for xyz in vectors):
            raise InvalidRequestError("a viewpoint parameter must be x,y,z, each within 1e7")
        if not (abs(self.offset) <= _FAR and self.slab >= 0):
            raise InvalidRequestError("the offset must be within 1e7, and the slab not negative")
        if self.method not in (None, *get_args(Method)):
            choices = f"the rendering method must be one of {', '.join(get_args(Method))}"
            if str(self.method) == "volume_rendered":
                raise InvalidRequestError(f"volume rendering is not offered; {choices}")
            raise InvalidRequestError(choices)
        if not (self.slab and self.method):
            usual = "maximum_ip" if math.isinf(self.slab) else "average_ip"
            object.__setattr__(self, "method", usual)


class Camera(NamedTuple):
    look_at: Doubles  # moved by the offset
    axes: Doubles  # unit vectors: the screen's right, its down, and away from the camera

    @staticmethod
    def of(cut: Cut, stack: Stack) -> "Camera":
        look_at = stack.middle if cut.look_at is None else np.array(cut.look_at, np.float64)
        side = _SIDES[cut.orientation or "a"]
        away = -np.array(side, np.float64) if cut.position is None else look_at - cut.position
        away = _unit(away, "the viewpoint must differ from the point that it looks at")
        up = cut.up or (_HEAD if math.hypot(*away[:2]) > _PARALLEL else _FRONT)
        across = "the up direction must not be zero, nor lie along the line of sight"
        right = _unit(_cross(away, _unit(np.array(up, np.float64), across)), across)
        down, angle = _cross(away, right), math.radians(cut.swivel or 0)
        look_at = look_at + cut.offset * away
        if angle:  # the volume is seen to turn anticlockwise from above
            cosine, sine = math.cos(angle), math.sin(angle)
            right, away = cosine * right - sine * away, sine * right + cosine * away
        return Camera(look_at, np.array([right, down, away]))


def _unit(vector: Doubles, complaint: str) -> Doubles:
    if (length := math.hypot(*vector)) < _PARALLEL:
        raise InvalidRequestError(complaint)
    return vector / length


def _cross(one: Doubles, other: Doubles) -> Doubles:
    """np.cross takes longer than the rest of a camera."""
    (a, b, c), (d, e, f) = one.tolist(), other.tolist()
    return np.array([b * f - c * e, c * d - a * f, a * e - b * d])
