"""Presentation states at the limits of what is legal, for an image of any size."""

import numpy as np
from pydicom import uid

from tests.support.states import graphic, marked, text

POINTS = 200_000


def scattered(image, count=POINTS, seed=0):
    """Each line between two of them crosses much of the image, which is the worst case."""
    return np.random.default_rng(seed).uniform(0, (image.Columns, image.Rows), (count, 2))


def traced(image, count=POINTS):
    """A closed, wavy outline, as a contouring tool writes one."""
    angles = np.linspace(0, 2 * np.pi, count)
    radii = 0.35 + 0.08 * np.sin(9 * angles) + 0.01 * np.sin(230 * angles)
    points = 0.5 + radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    return np.vstack([points[:-1], points[0]]) * (image.Columns, image.Rows)


def large_state(image, *objects, **attributes):
    """By default, one polyline of scattered points. Only implicit VR has room for so many."""
    dataset = marked([image], *objects or [graphic("POLYLINE", scattered(image))], **attributes)
    dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
    return dataset


def with_shutter(image, points):
    vertices = (np.rint(points[:, ::-1]).astype(int) + 1).ravel().tolist()
    dot = graphic("POINT", [1, 1])
    return large_state(image, dot, ShutterShape="POLYGONAL", VerticesOfThePolygonalShutter=vertices)


def with_circles(image, count=5000, filled=False):
    pairs = scattered(image, 2 * count).reshape(count, 2, 2)
    return large_state(image, *(graphic("CIRCLE", pair, filled=filled) for pair in pairs))


def with_texts(image, count=5000, words="A lesion of 12.5 mm"):
    anchors = scattered(image, count).tolist()
    return large_state(image, *(text(words, anchor=at, visible=True) for at in anchors))
