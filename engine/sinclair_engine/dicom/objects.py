"""Which of PS3.3's image objects a data set is, where that changes what its values mean."""

from enum import Enum, auto

from sinclair_engine.dicom.attributes import Attributes


class Kind(Enum):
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
    _STORAGE + tail: kind
    for kind, tails in {
        Kind.CT: "2 2.1 2.2",
        Kind.MR: "4 4.1 4.4",
        Kind.PET: "128 128.1 130",
        Kind.NM: "5 20",
        Kind.ANGIOGRAPHY: "12.1 12.1.1 12.2 12.2.1 12.3",
        Kind.RT_DOSE: "481.2",
        Kind.SEGMENTATION: "66.4 66.7",
        Kind.PARAMETRIC_MAP: "30",
        Kind.SLIDE: "77.1.6 77.1.9",
    }.items()
    for tail in tails.split()
}
_MODALITIES = {
    "CT": Kind.CT,
    "MR": Kind.MR,
    "PT": Kind.PET,
    "NM": Kind.NM,
    "RTDOSE": Kind.RT_DOSE,
    "SM": Kind.SLIDE,
}


def kind_of(root: Attributes) -> Kind:
    """By its class. A secondary capture goes by its modality, unless it is only a screenshot."""
    if kind := _CLASSES.get(root.text("SOPClassUID")):
        return kind
    if root.text("SegmentationType"):
        return Kind.SEGMENTATION
    if root.integer("BitsAllocated") <= 8:
        return Kind.OTHER
    return _MODALITIES.get(root.text("Modality").upper(), Kind.OTHER)
