"""Analytic volumes, and the pictures that their formula gives."""

import numpy as np

from tests.support.files import image, item
from tests.support.reference import windowed

SIZE, SPACING, WINDOW = (56, 48), (1.0, 1.25), (300, 1000)
AXIAL, SAGITTAL = [1, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, -1]
TILTED = [1, 0, 0, 0, np.cos(0.3), -np.sin(0.3)]
OBLIQUE = [0.8, 0.6, 0, -0.36, 0.48, 0.8]
EVEN = np.arange(-24, 25, 1.5)
UNEVEN = np.cumsum(np.random.default_rng(0).uniform(0.8, 2.0, 36)) - 26


def field(points):
    """Smooth, and with no symmetry: a ball at the patient's left, on a slope."""
    ball = np.exp(-((points - [6, -3, 2]) ** 2).sum(-1) / 200)
    return 500 * ball + points @ [2, 3, -4] + 100


def slices(
    cosines=AXIAL,
    depths=EVEN,
    along=None,
    jitter=0,
    scaled=False,
    series="2.25.1.1",
    of=field,
    **attributes,
):
    """Stacked on the line `along`, which is their normal unless the gantry is tilted."""
    right, down = np.reshape(cosines, (2, 3))
    along, random = (
        np.cross(right, down) if along is None else np.array(along),
        np.random.default_rng(1),
    )
    columns, rows = (
        (np.arange(n) - (n - 1) / 2) * step for n, step in zip(SIZE, SPACING, strict=True)
    )
    for number, depth in enumerate(depths, 1):
        middle = depth * along + jitter * random.uniform(-1, 1, 2) @ [right, down]
        points = middle + columns[:, None] * right + rows[:, None, None] * down
        slope, intercept = (
            (random.choice([0.05, 0.1, 0.4]), random.choice([-900, -400])) if scaled else (1, -1024)
        )
        yield image(
            np.rint((of(points) - intercept) / slope).astype("u2"),
            **{
                "SeriesInstanceUID": series,
                "Modality": "CT",
                "InstanceNumber": len(depths) - number,
                "ImagePositionPatient": points[0, 0].round(4).tolist(),
                "ImageOrientationPatient": np.round(cosines, 6).tolist(),
                "PixelSpacing": list(SPACING[::-1]),
                "RescaleSlope": float(slope),
                "RescaleIntercept": float(intercept),
                "WindowCenter": WINDOW[0],
                "WindowWidth": WINDOW[1],
            }
            | attributes,
        )


def enhanced(datasets, **attributes):
    """The same slices as the frames of one object."""
    first = datasets[0]
    groups = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=dataset.ImagePositionPatient)],
            PixelValueTransformationSequence=[
                item(RescaleSlope=dataset.RescaleSlope, RescaleIntercept=dataset.RescaleIntercept)
            ],
            FrameContentSequence=[
                item(TemporalPositionIndex=dataset.get("TemporalPositionIdentifier", 1))
            ],
        )
        for dataset in datasets
    ]
    shared = item(
        PlaneOrientationSequence=[item(ImageOrientationPatient=first.ImageOrientationPatient)],
        PixelMeasuresSequence=[item(PixelSpacing=first.PixelSpacing)],
        FrameVOILUTSequence=[item(WindowCenter=WINDOW[0], WindowWidth=WINDOW[1])],
    )
    return image(
        [dataset.pixel_array for dataset in datasets],
        frames=True,
        SharedFunctionalGroupsSequence=[shared],
        PerFrameFunctionalGroupsSequence=groups,
        **{"SeriesInstanceUID": first.SeriesInstanceUID} | attributes,
    )


def screen(away, up, look_at=(0, 0, 0), zoom=3, size=(72, 60)):
    """Where each pixel lies in the patient, as docs/volumes.md words it; and the line of sight."""
    away = np.divide(away, np.linalg.norm(away))
    right = np.cross(away, up) / np.linalg.norm(np.cross(away, up))
    x, y = ((np.arange(n) + 0.5 - n / 2) * min(SPACING) / zoom for n in size)
    return look_at + x[:, None] * right - y[:, None, None] * np.cross(right, away), away


def expected(away, up, look_at=(0, 0, 0), slab=0, join=np.mean, of=field, **view):
    points, away = screen(away, up, look_at, **view)
    planes = [
        of(points + distance * away)
        for distance in np.linspace(-slab / 2, slab / 2, 201 if slab else 1)
    ]
    return windowed(join(planes, axis=0), *WINDOW)
