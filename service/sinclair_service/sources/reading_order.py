"""The order in which instances are read: by series, then by place or by number."""

import math
from collections.abc import Iterable, Mapping
from itertools import chain, groupby, pairwise
from typing import TypeVar

from sinclair_service.sources.patients import PATIENT_KEYWORDS

Values = TypeVar("Values", bound=Mapping[str, str])
LISTED_KEYWORDS = (
    "SeriesInstanceUID",
    "SOPInstanceUID",
    "SeriesNumber",
    "InstanceNumber",
    "ImagePositionPatient",
    "ImageOrientationPatient",
    "ImageType",
    "Modality",
    "NumberOfFrames",
    "Rows",
    "Columns",
    "PhotometricInterpretation",
    "BurnedInAnnotation",
    "AvailableTransferSyntaxUID",
    *PATIENT_KEYWORDS,
)
_PARALLEL, _SAME_PLACE_MM = 0.999, 1e-3
_MAX_LOCALIZERS = 3


def in_reading_order(instances: Iterable[Values]) -> list[Values]:
    def uid(values: Values) -> str:
        return values["SeriesInstanceUID"]

    by_series = groupby(sorted(instances, key=uid), uid)
    series = [[*chain(*stack_and_localizers(members))] for _, members in by_series]
    series.sort(key=lambda members: number(members[0], "SeriesNumber"))
    return [values for members in series for values in members]


def number(values: Mapping[str, str], keyword: str) -> float:
    """One that is missing sorts last."""
    return next(iter(numbers_of(values, keyword)), math.inf)


def flavour(values: Mapping[str, str]) -> str:
    """The third value of Image Type, such as LOCALIZER, or a slide's THUMBNAIL."""
    return [*values.get("ImageType", "").upper().split("\\"), "", ""][2].strip()


def stack_and_localizers(series: Iterable[Values]) -> tuple[list[Values], list[Values]]:
    """A localizer says that it is one, or is among a few images that lie across all the others."""
    instances = sorted(series, key=lambda v: (number(v, "InstanceNumber"), v["SOPInstanceUID"]))
    localizers = [values for values in instances if flavour(values) == "LOCALIZER"]
    stack = [values for values in instances if flavour(values) != "LOCALIZER"]
    few = min(len(stack) // 4, _MAX_LOCALIZERS)
    for sample in map(_normal, stack[: few + 1]):  # one of these belongs to the stack
        across = [values for values in stack if not _parallel(_normal(values), sample)]
        if len(across) <= few and all(map(_normal, across)):
            parallel = [values for values in stack if values not in across]
            return _by_place(parallel), localizers + across
    return stack, localizers


def _by_place(stack: list[Values]) -> list[Values]:
    """Along the normal, if no two of these parallel slices lie in one place."""
    normal, positions = _normal(stack[0]), [numbers_of(v, "ImagePositionPatient") for v in stack]
    if any(len(position) != 3 for position in positions):
        return stack
    depths = [_dot(normal, position) for position in positions]
    ranks = sorted(range(len(depths)), key=depths.__getitem__)
    if any(depths[b] - depths[a] < _SAME_PLACE_MM for a, b in pairwise(ranks)):
        return stack
    return [stack[rank] for rank in ranks]


def depths_of(planes: list[tuple[list[float], list[float]]]) -> list[float]:
    """From each one's position and orientation. There are none unless all are parallel."""
    normal = _cross(planes[0][1])
    if all(
        len(position) == 3 and _parallel(_cross(cosines), normal) for position, cosines in planes
    ):
        return [_dot(normal, position) for position, _ in planes]
    return []


def _normal(values: Mapping[str, str]) -> list[float]:
    return _cross(numbers_of(values, "ImageOrientationPatient"))


def _cross(cosines: list[float]) -> list[float]:
    match cosines:
        case [a, b, c, d, e, f]:
            return [b * f - c * e, c * d - a * f, a * e - b * d]
    return []


def _parallel(one: list[float], other: list[float]) -> bool:
    return bool(one and other) and _dot(one, other) > _PARALLEL


def _dot(a: list[float], b: list[float]) -> float:
    return sum(x * y for x, y in zip(a, b, strict=True))


def numbers_of(values: Mapping[str, str], keyword: str) -> list[float]:
    try:
        return [float(part) for part in values.get(keyword, "").split("\\")]
    except ValueError:
        return []
