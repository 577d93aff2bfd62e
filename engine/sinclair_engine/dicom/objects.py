"""Which family of PS3.3's IODs a data set belongs to, where that changes what its values mean."""

from enum import Enum, auto

from sinclair_engine.dicom.attributes import Attributes


class Iod(Enum):
    CT = auto()
    MR = auto()
    PET = auto()
    NM = auto()
    ANGIOGRAPHY = auto()  # and fluoroscopy
    RT_DOSE = auto()
    SEGMENTATION = auto()
    PARAMETRIC_MAP = auto()
    SLIDE = auto()
    OTHER = auto()


CONVERTED_GROUPS = (
    "UnassignedPerFrameConvertedAttributesSequence",
    "UnassignedSharedConvertedAttributesSequence",
)
"""Where a legacy converted object keeps its sources' other attributes (PS3.3 C.7.6.16.2.25)."""

_STORAGE = "1.2.840.10008.5.1.4.1.1."
_CLASSES = {
    _STORAGE + tail: iod
    for iod, tails in {
        Iod.CT: "2 2.1 2.2",
        Iod.MR: "4 4.1 4.4",
        Iod.PET: "128 128.1 130",
        Iod.NM: "5 20",
        Iod.ANGIOGRAPHY: "12.1 12.1.1 12.2 12.2.1 12.3",
        Iod.RT_DOSE: "481.2",
        Iod.SEGMENTATION: "66.4 66.7",
        Iod.PARAMETRIC_MAP: "30",
        Iod.SLIDE: "77.1.6 77.1.9",
    }.items()
    for tail in tails.split()
}
_MODALITIES = {
    "CT": Iod.CT,
    "MR": Iod.MR,
    "PT": Iod.PET,
    "NM": Iod.NM,
    "RTDOSE": Iod.RT_DOSE,
    "SM": Iod.SLIDE,
}


def iod_of(root: Attributes) -> Iod:
    """By its class. A secondary capture goes by its modality, unless it is only a screenshot."""
    if iod := _CLASSES.get(root.text("SOPClassUID")):
        return iod
    if root.text("SegmentationType"):
        return Iod.SEGMENTATION
    if root.integer("BitsAllocated") <= 8:
        return Iod.OTHER
    return _MODALITIES.get(root.text("Modality").upper(), Iod.OTHER)
