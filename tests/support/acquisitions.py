"""Series of several acquisitions, in which every pixel says which one it is of."""

import io
import struct

import numpy as np
from pydicom import uid

from sinclair_engine.dicom.header import read_header
from sinclair_engine.dicom.json_model import header_from_json, header_to_json
from sinclair_engine.volume.grouping import Grouping
from sinclair_engine.volume.slices import read_slices
from tests.support.files import change, image, to_bytes
from tests.support.volumes import AXIAL, SIZE, SPACING

EIGHT = range(0, 16, 2)


def acquisition(label, depths=EIGHT, *elements, **attributes):
    """Slices in the order taken. An attribute may be a function of the slice's index."""
    plain = {
        "Modality": "CT",
        "ImageOrientationPatient": AXIAL,
        "PixelSpacing": [2, 2],
        "SliceThickness": 2,
    }
    return [
        image(
            np.full((4, 4), label, "u2"),
            *elements,
            ImagePositionPatient=[0, 0, round(float(depth), 4)],
            **plain | {k: v(n) if callable(v) else v for k, v in attributes.items()},
        )
        for n, depth in enumerate(depths)
    ]


def label_of(dataset):
    return int.from_bytes(dataset.PixelData[:2], "little")


def clock(seconds):
    """The time of day so many seconds after ten in the morning."""
    minutes, seconds = divmod((36_000 + seconds) % 86_400, 60)
    return f"{int(minutes // 60):02}{int(minutes % 60):02}{seconds:06.3f}"


def numbered(datasets, numbers=None):
    numbers = range(1, len(datasets) + 1) if numbers is None else numbers
    return [change(d, InstanceNumber=int(n)) for d, n in zip(datasets, numbers, strict=True)]


def grouping_of(datasets, as_json=False):
    """Each slice's source is its index."""
    headers = [read_header(io.BytesIO(to_bytes(dataset))) for dataset in datasets]
    if as_json:
        headers = [header_from_json(header_to_json(header)) for header in headers]
    return Grouping(
        (n, found) for n, header in enumerate(headers) for found in read_slices(header.attributes)
    )


def labels_in(datasets, as_json=False):
    """Of each volume, slice by slice."""
    volumes = grouping_of(datasets, as_json).volumes
    return [[label_of(datasets[member.source]) for member in volume] for volume in volumes]


def csa_header(**entries):
    """Each entry has six items, as a scanner's has; those that it does not need are empty."""
    data = b"SV10\4\3\2\1" + struct.pack("<2I", len(entries), 77)
    for name, values in entries.items():
        data += struct.pack("<64si4s3i", name.encode() + b"\0junk", len(values), b"FD", 4, 6, 77)
        for text in [b"%g \0" % value for value in values] + [b""] * (6 - len(values)):
            data += struct.pack("<4i", len(text), len(text), 77, len(text))
            data += text + bytes(-len(text) % 4)
    return [(0x00290011, "LO", "SIEMENS CSA HEADER"), (0x00291110, "OB", data)]


def mosaic(tiles, count=True, csa=True, syntax=uid.ExplicitVRLittleEndian, **attributes):
    """Even slices from `volumes.slices`, packed as Siemens does."""
    first, across = tiles[0], int(np.ceil(np.sqrt(len(tiles))))
    pixels = [tile.pixel_array for tile in tiles]
    pixels += [0 * pixels[0]] * (across**2 - len(tiles))
    step = np.subtract(tiles[1].ImagePositionPatient, first.ImagePositionPatient)
    spacing, cosines = np.linalg.norm(step), np.reshape(first.ImageOrientationPatient, (2, 3))
    corner = first.ImagePositionPatient - (across - 1) * np.multiply(SIZE, SPACING) / 2 @ cosines
    elements = []
    if count:
        elements += [(0x00190010, "LO", "SIEMENS MR HEADER"), (0x0019100A, "US", len(tiles))]
    if csa:
        elements += csa_header(
            NumberOfImagesInMosaic=[len(tiles)], SliceNormalVector=step / spacing
        )
    kept = ("SeriesInstanceUID", "ImageOrientationPatient", "PixelSpacing", "RescaleSlope")
    return image(
        np.block([pixels[n : n + across] for n in range(0, across**2, across)]),
        *elements,
        syntax=syntax,
        **{k: first.get(k) for k in (*kept, "RescaleIntercept", "WindowCenter", "WindowWidth")}
        | {
            "Modality": "MR",
            "ImageType": ["ORIGINAL", "PRIMARY", "M", "ND", "MOSAIC"],
            "ImagePositionPatient": corner.round(4).tolist(),
            "SliceThickness": 1,
            "SpacingBetweenSlices": round(spacing, 3),
        }
        | attributes,
    )


def one_file(tiles, **attributes):
    """Slices as the frames of one object, which states only the first one's position."""
    kept = "ImagePositionPatient ImageOrientationPatient PixelSpacing RescaleSlope RescaleIntercept"
    kept += " Modality SeriesInstanceUID WindowCenter WindowWidth"
    stated = {keyword: tiles[0].get(keyword) for keyword in kept.split()}
    return image([tile.pixel_array for tile in tiles], frames=True, **stated | attributes)
