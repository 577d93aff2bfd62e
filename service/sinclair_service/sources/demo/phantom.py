"""A synthetic CT of a head, for the demo: ellipsoids, vessels, line pairs and noise."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from pydicom import Dataset, FileMetaDataset, uid

from sinclair_engine.arrays import Singles

SLICES, SIZE = 120, 512
_PIXEL_MM, _SLICE_MM = 0.45, 1.25
_EDGE_MM, _NOISE_HU, _INTERCEPT = 0.22, 3.0, -1024


class _Ellipsoid(NamedTuple):
    hounsfield: float
    center: tuple[float, float, float]
    radii: tuple[float, float, float]
    degrees: float = 0


_HEAD = (
    _Ellipsoid(35, (0, 0, 0), (82, 102, 84)),  # scalp
    _Ellipsoid(1100, (0, 0, 0), (77, 97, 80)),  # skull
    _Ellipsoid(8, (0, 0, 0), (71, 91, 75)),  # fluid
    _Ellipsoid(42, (0, 0, 0), (69, 89, 73)),  # grey matter
    _Ellipsoid(28, (-29, 0, 0), (27, 68, 58), -3),  # white matter
    _Ellipsoid(28, (29, 0, 0), (27, 68, 58), 3),
    _Ellipsoid(6, (-12, -12, 0), (6, 27, 24), -14),  # ventricles
    _Ellipsoid(6, (12, -12, 0), (6, 27, 24), 14),
    _Ellipsoid(72, (38, -26, 8), (9, 13, 18), 25),  # a dense lesion
    _Ellipsoid(20, (-40, -24, -14), (7, 7, 20)),  # a faint one
    _Ellipsoid(260, (0, 20, 0), (1.4, 1.4, 9)),  # a calcification
    _Ellipsoid(-1000, (0, -89, -22), (12, 3, 12)),  # a sinus
)
_LINE_PAIR_PERIODS_MM = (3.6, 2.4, 1.8, 1.4, 1.1)
_VESSEL_HU, _VESSEL_MM, _VESSEL_REACH_MM = 320, 1.9, 52


def phantom_series() -> Iterator[Dataset]:
    noise = np.random.default_rng(0)
    for number in range(1, SLICES + 1):
        z = (number - (SLICES + 1) / 2) * _SLICE_MM
        hounsfield = _slice(z) + _NOISE_HU * noise.standard_normal((SIZE, SIZE), np.float32)
        dataset = _dataset(number, z)
        dataset.PixelData = np.rint(hounsfield - _INTERCEPT).clip(0).astype("<u2").tobytes()
        yield dataset


def phantom_uid(name: str) -> uid.UID:
    return uid.generate_uid(entropy_srcs=["Sinclair phantom", name])


def _slice(z: float) -> Singles:
    x = (np.arange(SIZE, dtype=np.float32) - (SIZE - 1) / 2) * _PIXEL_MM
    y = x[:, None]
    image = np.full((SIZE, SIZE), -1000, np.float32)
    for hounsfield, (cx, cy, cz), (rx, ry, rz), degrees in _HEAD:
        if abs(z - cz) < rz:
            shrink = (1 - ((z - cz) / rz) ** 2) ** 0.5
            cos, sin = float(np.cos(np.radians(degrees))), float(np.sin(np.radians(degrees)))
            u, v = (x - cx) * cos + (y - cy) * sin, (y - cy) * cos - (x - cx) * sin
            depth = (shrink - np.sqrt((u / rx) ** 2 + (v / ry) ** 2)) * min(rx, ry)
            image += _soft(depth) * (hounsfield - image)
    for cx, cy in _vessels(z):
        distance = np.hypot(x - cx, y - cy).astype(np.float32)
        image += _soft(_VESSEL_MM - distance) * (_VESSEL_HU - image)
    if abs(z) < 35:
        for place, period in enumerate(_LINE_PAIR_PERIODS_MM):
            inside = _soft(6 - abs(x - 15 * (place - 2))) * _soft(6 - abs(y - 44))
            image += inside * (45 + 35 * np.sin((x + y / 3) * (2 * np.pi / period)) - image)
    return image


def _vessels(z: float) -> Iterator[tuple[float, float]]:
    """One winds up each hemisphere and forks. A slice shows dots; a projection shows its course."""
    if abs(z) < _VESSEL_REACH_MM:
        for side, branch in product((-1, 1), (-1, 1) if z > 0 else (0,)):
            spread = 40 * math.sqrt(1 - (z / 62) ** 2) + 6 * math.sin(z / 5 + side)
            yield side * spread, 8 + 7 * math.cos(z / 7) + branch * 0.55 * z


def _soft(depth: Singles) -> Singles:
    """An edge blurred over about a pixel, as a scanner's is."""
    return np.asarray(0.5 + 0.5 * np.tanh(depth / (2 * _EDGE_MM)))


def _dataset(number: int, z: float) -> Dataset:
    dataset = Dataset()
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    corner = round(-(SIZE - 1) / 2 * _PIXEL_MM, 3)
    values: dict[Any, Any] = {
        "SOPClassUID": uid.CTImageStorage,
        "SOPInstanceUID": phantom_uid(str(number)),
        "StudyInstanceUID": phantom_uid("study"),
        "SeriesInstanceUID": phantom_uid("series"),
        "FrameOfReferenceUID": phantom_uid("space"),
        "PatientName": "SYNTHETIC^PHANTOM",
        "PatientID": "SYNTHETIC",
        "StudyDate": "20260101",
        "StudyDescription": "Synthetic CT phantom (not a patient)",
        "SeriesDescription": "Synthetic head with line pairs",
        "ImageType": ["DERIVED", "SECONDARY", "AXIAL"],
        "Modality": "CT",
        "SeriesNumber": 1,
        "InstanceNumber": number,
        "ImagePositionPatient": [corner, corner, z],
        "ImageOrientationPatient": [1, 0, 0, 0, 1, 0],
        "PixelSpacing": [_PIXEL_MM, _PIXEL_MM],
        "SliceThickness": _SLICE_MM,
        "Rows": SIZE,
        "Columns": SIZE,
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": "MONOCHROME2",
        "BitsAllocated": 16,
        "BitsStored": 12,
        "HighBit": 11,
        "PixelRepresentation": 0,
        "RescaleIntercept": _INTERCEPT,
        "RescaleSlope": 1,
        "WindowCenter": [40, 500],
        "WindowWidth": [100, 2000],
        "WindowCenterWidthExplanation": ["Brain", "Bone"],
    }
    dataset.update(values)
    return dataset
