"""The parameters that choose a volume and a cut through it (PS3.18 8.3.5.3)."""

import math
from collections.abc import Mapping
from typing import NamedTuple, get_args

from pydicom.datadict import dictionary_VR, tag_for_keyword

from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.volume.camera import Cut, Method, Orientation
from sinclair_service.query import decimal, fields, whole
from sinclair_service.sources.dicom_json import keyword_of
from sinclair_service.web.parameters import without
from sinclair_service.web.schema import (
    NUMBER,
    TEXT,
    Parameter,
    lower_case,
    one_of,
    point,
    values_of,
)

_MAX_FRAMES, _MAX_KEYS, _XYZ = 360, 16, point("x,y,z")
_UNMATCHED = ("SQ", "OB", "OW", "OF", "OD", "OL", "OV", "UN", "AT")


_CUT = {
    "orientation": Parameter(
        "The side that the camera is on. It excludes the viewpoint parameters.",
        "a",
        one_of(get_args(Orientation)),
        lower_case,
    ),
    "viewpointposition": Parameter(
        "`x,y,z`: the camera. Default: in front.", "0,-500,0", TEXT, _XYZ, "position"
    ),
    "viewpointlookat": Parameter(
        "`x,y,z`: a point on the plane. Default: the middle.", "0,0,0", TEXT, _XYZ, "look_at"
    ),
    "viewpointup": Parameter(
        "`x,y,z`: the direction that is up. Default: the head.", "0,0,1", TEXT, _XYZ, "up"
    ),
    "offset": Parameter(
        "Moves the plane away from the camera, in millimetres.", 12.5, NUMBER, decimal
    ),
    "renderingmethod": Parameter(
        "How a slab is projected. Default: its average, or the maximum of a whole volume.",
        "maximum_ip",
        one_of(get_args(Method)),
        lower_case,
        "method",
    ),
}
_SLAB = Parameter("The slab's thickness in millimetres.", 10, NUMBER, decimal, "slab")
PICTURE = without("center", "overlays", "iccprofile")
_SHARED = {
    **_CUT,
    "volumeinputreference": Parameter("`uid[,frame]`: an image of the volume.", "2.25.3"),
    "renderedvolumetricmetadata": Parameter(
        "`yes` gives the parameters as DICOM JSON, in place of the picture.", "yes"
    ),
    **PICTURE,
}
OF_A_PLANE = {"mprslab": _SLAB, **_SHARED}
OF_A_PROJECTION = {
    "swivelrange": Parameter("Turns the view by so many degrees about its up axis.", 360, NUMBER),
    "animationstepsize": Parameter("The degrees from frame to frame. Default: 10.", 30, NUMBER),
    "animationrate": Parameter("The frames a second of a GIF. Default: 10.", 10, NUMBER),
    **_SHARED,
}


class Swivel(NamedTuple):
    degrees: float
    step: float
    rate: float

    @property
    def angles(self) -> list[float]:
        """From the view that was asked for. A whole turn leaves out its end, which is its start."""
        steps = math.floor(abs(self.degrees) / self.step + 1e-9)
        angles = (math.copysign(n * self.step, self.degrees) for n in range(steps + 1))
        return [angle for angle in angles if abs(angle) < 360 - 1e-9]


def cut_of(query: Mapping[str, str], whole_volume: bool) -> Cut:
    if "volumetriccurvepoint" in query:
        raise InvalidRequestError("curved paths are not offered; leave out volumetriccurvepoint")
    if whole_volume:
        return Cut(**values_of(query, _CUT), slab=math.inf)
    return Cut(**values_of(query, {**_CUT, "mprslab": _SLAB}))


def swivel_of(query: Mapping[str, str]) -> Swivel | None:
    if "swivelrange" not in query:
        return None
    names = "swivelrange", "animationstepsize", "animationrate"
    degrees, step, rate = (decimal(name, query.get(name, "10")) for name in names)
    if not (abs(degrees) <= 360 and step > 0 and abs(degrees) <= step * _MAX_FRAMES):
        raise InvalidRequestError(
            f"swivelrange must be within 360, in up to {_MAX_FRAMES} steps of animationstepsize"
        )
    if not 0.01 <= rate <= 100:
        raise InvalidRequestError("animationrate must be from 0.01 to 100")
    return Swivel(degrees, step, rate)


def match_of(query: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    """The parameters that name an attribute, each with its keyword and what it must match."""
    keywords = {
        name: keyword_of(name) for name in query if name and tag_for_keyword(keyword_of(name))
    }
    if len(keywords) > _MAX_KEYS or any(
        dictionary_VR(keyword)[:2] in _UNMATCHED for keyword in keywords.values()
    ):
        raise InvalidRequestError(f"match on up to {_MAX_KEYS} attributes, each of text or numbers")
    return {name: (keyword, query[name] or "*") for name, keyword in keywords.items()}


def reference_of(query: Mapping[str, str]) -> tuple[str, int] | None:
    if (text := query.get("volumeinputreference")) is None:
        return None
    if match_of(query):
        raise InvalidRequestError(
            "volumeinputreference excludes attributes to match; give one of them"
        )
    instance, frame = fields("volumeinputreference", text, "uid[,frame]", 1, 2)
    return instance, whole("the frame in volumeinputreference", frame or "0")
