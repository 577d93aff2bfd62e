"""Where a frame lies in the patient, and which way its edges face (PS3.3 C.7.6.1.1.1, C.7.6.2)."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import first_numbers, scopes

_BIPED = (("R", "L"), ("A", "P"), ("F", "H"))  # the negative and positive ends of x, y and z
_QUADRUPED = (("RT", "LE"), ("V", "D"), ("CD", "CR"))
_LEAST_NAMED = 0.1  # about 6 degrees: a smaller tilt adds no letter
_UNIT_WITHIN, _FAR = 0.02, 1e9


class ImagePlane(NamedTuple):
    position: list[float] | None  # of the first pixel's centre, in millimetres
    cosines: list[float] | None  # along a row, and then down a column


class FramePosition(NamedTuple):
    """What a multi-frame object says of its frames' order."""

    dimensions: list[float]
    position: list[float] | None
    cosines: list[float] | None


def image_plane(root: Attributes, index: int) -> ImagePlane:
    position = first_numbers(root, index, "PlanePositionSequence", "ImagePositionPatient", 3)
    cosines = first_numbers(root, index, "PlaneOrientationSequence", "ImageOrientationPatient", 6)
    if not cosines and "RECON" in root.text("ImageType").upper():  # NM keeps them by detector
        detector = root.item("DetectorInformationSequence") or root
        position = detector.numbers("ImagePositionPatient")
        cosines = detector.numbers("ImageOrientationPatient")
    if len(cosines) != 6 or not _are_unit_vectors(*cosines):
        cosines = []
    offset = _offset(root, index)
    if len(position) != 3 or offset is None or max(map(abs, [offset, *position])) > _FAR:
        return ImagePlane(None, cosines or None)
    if offset:
        normal = np.cross(cosines[:3], cosines[3:]) if cosines else None
        position = [] if normal is None else (position + offset * normal).tolist()
    return ImagePlane(position or None, cosines or None)


def frame_positions(root: Attributes, numbers: Iterable[int]) -> dict[int, FramePosition]:
    """Of those of these frames that have functional groups."""
    count = root.count("PerFrameFunctionalGroupsSequence")
    return {
        n: FramePosition(
            next(scopes(root, n - 1, "FrameContentSequence")).numbers("DimensionIndexValues"),
            *image_plane(root, n - 1),
        )
        for n in numbers
        if n <= count
    }


def edge_directions(root: Attributes, plane: ImagePlane) -> dict[str, str] | None:
    """The patient's direction at each edge of the frame as it is stored, the nearest first."""
    quadruped = root.text("AnatomicalOrientationType").upper() == "QUADRUPED"
    ends = _QUADRUPED if quadruped else _BIPED
    opposite = {a: b for pair in ends for a, b in (pair, pair[::-1])}
    if plane.cosines:
        right, bottom = (_letters(plane.cosines[at : at + 3], ends) for at in (0, 3))
    else:
        terms = root.terms("PatientOrientation")
        letters = [re.findall("|".join(opposite), term) for term in terms]
        if len(terms) != 2 or not all(terms) or list(map("".join, letters)) != terms:
            return None
        right, bottom = letters
    left, top = ([opposite[letter] for letter in facing] for facing in (right, bottom))
    edges = {"left": left, "right": right, "top": top, "bottom": bottom}
    return {edge: "".join(facing) for edge, facing in edges.items()}


def _letters(direction: list[float], ends: tuple[tuple[str, str], ...]) -> list[str]:
    pairs = sorted(zip(direction, ends, strict=True), key=lambda pair: -abs(pair[0]))
    return [high if part > 0 else low for part, (low, high) in pairs if abs(part) > _LEAST_NAMED]


@lru_cache(maxsize=64)  # the frames of an object share theirs
def _are_unit_vectors(*cosines: float) -> bool:
    vectors = np.reshape(cosines, (2, 3)).clip(-2, 2)
    return bool(np.abs(vectors @ vectors.T - np.eye(2)).max() < 2 * _UNIT_WITHIN)


def _offset(root: Attributes, index: int) -> float | None:
    """How far along the normal a frame lies from the stated position; None if nothing says."""
    if not index or root.count("PerFrameFunctionalGroupsSequence"):
        return 0.0
    # An RT dose counts either from its first frame or in the patient's z (C.8.8.3.2).
    if index < len(offsets := root.numbers("GridFrameOffsetVector")):
        return offsets[index] - offsets[0]
    slices, spacing = root.numbers("SliceVector"), root.number("SpacingBetweenSlices")
    return (slices[index] - 1) * spacing if index < len(slices) and spacing else None
