"""Objects that a study may hold beside its ordinary images."""

import numpy as np
from pydicom import uid

from tests.support.files import compressed, image

COLOUR = np.zeros((3, 8, 8, 3), "u1")
_NO_IMAGE = dict.fromkeys(("PixelData", "Rows", "Columns", "BitsAllocated"))


def place(study, series, number):
    return {
        "StudyInstanceUID": f"2.25.{study}",
        "SeriesInstanceUID": f"2.25.{study}.{series}",
        "SOPInstanceUID": f"2.25.{study}.{series}.{number}",
        "SeriesNumber": series,
        "InstanceNumber": number,
    }


def flat(study, series, number, *elements, **attributes):
    """Its grey level is its Instance Number."""
    pixels = np.full((8, 8), number, "u1")
    return image(pixels, *elements, **place(study, series, number), **attributes)


def video(*where, syntax=uid.MPEG4HP41, photometric="YBR_PARTIAL_420"):
    dataset = image(COLOUR, frames=True, PhotometricInterpretation=photometric, **place(*where))
    return compressed(dataset, syntax, [b"film"])


def unknown_syntax(*where):
    return compressed(flat(*where), "1.2.3.4", [b"data"])


def too_few_pixels(*where):
    return flat(*where, ("PixelData", "OB", bytes(40)))


def report(*where):
    return flat(*where, SOPClassUID=uid.BasicTextSRStorage, Modality="SR", **_NO_IMAGE)


def pdf(*where):
    kind = {"SOPClassUID": uid.EncapsulatedPDFStorage, "Modality": "DOC"}
    return flat(*where, EncapsulatedDocument=b"%PDF-1.4" + bytes(300), **kind, **_NO_IMAGE)
