"""An enhanced MR object of very many tiny frames, written as bytes: pydicom would take minutes.

It is an fMRI run. Frame `index` is slice `index % slices` of time point `index // slices`, lies at
z = 2 mm times its slice, and has `index % 4000` in every pixel.
"""

import struct
from functools import cache

import numpy as np
from pydicom.datadict import dictionary_VR, tag_for_keyword
from pydicom.uid import EnhancedMRImageStorage, ExplicitVRLittleEndian, ImplicitVRLittleEndian

STUDY, SERIES, INSTANCE = "1.2.826.0.1.20000.1", "1.2.826.0.1.20000.2", "1.2.826.0.1.20000.3"
PATH = f"/dicomweb/studies/{STUDY}/series/{SERIES}/instances/{INSTANCE}"
_BINARY = {"US": "H", "UL": "I", "FD": "d"}
_UNDEFINED = b"\xff" * 4


class Writer:
    def __init__(self, implicit=False, undefined=False):
        self.implicit, self.undefined = implicit, undefined

    def opening(self, tag, vr, length):
        start = struct.pack("<HH", *divmod(tag, 0x10000))
        if self.implicit:
            return start + struct.pack("<I", length)
        long = vr in ("SQ", "OB", "OW", "UN")
        return start + struct.pack("<2s2xI" if long else "<2sH", vr.encode(), length)

    def element(self, tag, vr, value):
        """A sequence's value is its items, each as the bytes of its elements."""
        if vr == "SQ" and self.undefined:
            start, end = b"\xfe\xff\x00\xe0" + _UNDEFINED, b"\xfe\xff\x0d\xe0" + bytes(4)
            items = b"".join(start + item + end for item in value)
            return self.opening(tag, vr, 0xFFFFFFFF) + items + b"\xfe\xff\xdd\xe0" + bytes(4)
        if vr == "SQ":
            value = b"".join(struct.pack("<HHI", 0xFFFE, 0xE000, len(one)) + one for one in value)
        elif not isinstance(value, bytes):
            values = value if isinstance(value, list) else [value]
            if vr in _BINARY:
                value = struct.pack(f"<{len(values)}{_BINARY[vr]}", *values)
            else:
                value = "\\".join(map(str, values)).encode()
                value += (b"\0" if vr == "UI" else b" ") * (len(value) % 2)
        return self.opening(tag, vr, len(value)) + value

    def elements(self, **values):
        """In the order of their tags."""
        entries = sorted((*_tag_and_vr(keyword), value) for keyword, value in values.items())
        return b"".join(self.element(*entry) for entry in entries)

    def macro(self, keyword, **values):
        return self.element(*_tag_and_vr(keyword), [self.elements(**values)])


@cache
def _tag_and_vr(keyword):
    return tag_for_keyword(keyword), dictionary_VR(keyword)[-2:]


def many_frames(
    count=20_000, slices=40, side=8, implicit=False, undefined=False, private=0, **attributes
):
    """The file's bytes. Each frame's groups take about 600 of them, and `private` more.

    `undefined` gives all sequences and items undefined lengths. `attributes` go at the top level.
    """
    write = Writer(implicit, undefined)
    earlier = write.macro("MREchoSequence", EffectiveEchoTime=30) + write.macro(
        "MRImageFrameTypeSequence",
        FrameType=["ORIGINAL", "PRIMARY", "FMRI", "NONE"],
        PixelPresentation="MONOCHROME",
        VolumetricProperties="VOLUME",
        ComplexImageComponent="MAGNITUDE",
    )
    later = (
        write.macro("PlaneOrientationSequence", ImageOrientationPatient=[1, 0, 0, 0, 1, 0])
        + write.macro("PixelMeasuresSequence", SliceThickness=2, PixelSpacing=[2, 2])
        + write.macro("FrameVOILUTSequence", WindowCenter=2000, WindowWidth=4000)
        + write.macro(
            "PixelValueTransformationSequence", RescaleIntercept=0, RescaleSlope=1, RescaleType="US"
        )
    )
    positions = [
        write.macro("PlanePositionSequence", ImagePositionPatient=[-side, -side, 2 * n])
        for n in range(slices)
    ]

    def groups(index):
        time, place = divmod(index, slices)
        seconds, hundredths = divmod(5 * index, 100)
        clock = f"{8 + seconds // 3600:02}{seconds // 60 % 60:02}{seconds % 60:02}.{hundredths:02}"
        content = write.macro(
            "FrameContentSequence",
            FrameAcquisitionDateTime=f"20260102{clock}",
            FrameReferenceDateTime=f"20260102{clock}",
            FrameAcquisitionDuration=50,
            StackID=1,
            InStackPositionNumber=place + 1,
            TemporalPositionIndex=time + 1,
            DimensionIndexValues=[1, place + 1, time + 1],
        )
        vendors = b""
        if private:
            vendors = write.element(0x00290010, "LO", "A VENDOR")
            vendors += write.element(0x00291001, "OB", struct.pack("<I", index).ljust(private))
        return earlier + content + positions[place] + later + vendors

    top_level = {
        "ImageType": ["ORIGINAL", "PRIMARY", "FMRI", "NONE"],
        "SOPClassUID": EnhancedMRImageStorage,
        "SOPInstanceUID": INSTANCE,
        "StudyDate": "20260102",
        "Modality": "MR",
        "PatientName": "MANY^FRAMES",
        "PatientID": "MANY",
        "StudyInstanceUID": STUDY,
        "SeriesInstanceUID": SERIES,
        "InstanceNumber": 1,
        "FrameOfReferenceUID": f"{STUDY}.1",
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": "MONOCHROME2",
        "NumberOfFrames": count,
        "Rows": side,
        "Columns": side,
        "BitsAllocated": 16,
        "BitsStored": 12,
        "HighBit": 11,
        "PixelRepresentation": 0,
        "SharedFunctionalGroupsSequence": [
            write.macro("MRTimingAndRelatedParametersSequence", RepetitionTime=2000, FlipAngle=90)
        ],
        "PerFrameFunctionalGroupsSequence": map(groups, range(count)),
        "PixelData": np.repeat(np.arange(count) % 4000, side * side).astype("<u2").tobytes(),
    } | attributes
    meta = Writer().elements(
        MediaStorageSOPClassUID=top_level["SOPClassUID"],
        MediaStorageSOPInstanceUID=top_level["SOPInstanceUID"],
        TransferSyntaxUID=ImplicitVRLittleEndian if implicit else ExplicitVRLittleEndian,
    )
    meta = Writer().elements(FileMetaInformationGroupLength=len(meta)) + meta
    return bytes(128) + b"DICM" + meta + write.elements(**top_level)
