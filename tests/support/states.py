"""Builds presentation states."""

import numpy as np
from pydicom import FileMetaDataset, uid

from tests.support.files import item

GRAYSCALE, COLOUR, PSEUDO_COLOUR, BLENDING = (
    f"1.2.840.10008.5.1.4.1.1.11.{n}" for n in (1, 2, 3, 4)
)


def reference(image, frames=None):
    return item(
        ReferencedSOPClassUID=image.SOPClassUID,
        ReferencedSOPInstanceUID=image.SOPInstanceUID,
        ReferencedFrameNumber=frames,
    )


def state(images, *elements, frames=None, **attributes):
    series = [
        item(
            SeriesInstanceUID=series_uid,
            ReferencedImageSequence=[
                reference(i, frames) for i in images if i.SeriesInstanceUID == series_uid
            ],
        )
        for series_uid in dict.fromkeys(image.SeriesInstanceUID for image in images)
    ]
    usual = {
        "SOPClassUID": GRAYSCALE,
        "SOPInstanceUID": uid.generate_uid(),
        "SeriesInstanceUID": f"{images[0].StudyInstanceUID}.900",
        "Modality": "PR",
        "SeriesNumber": 900,
        "InstanceNumber": 1,
        "ContentLabel": "KEY",
        "PresentationCreationDate": "20240305",
        "PresentationCreationTime": "101500",
        "ReferencedSeriesSequence": series,
        "DisplayedAreaSelectionSequence": [area((1, 1), (images[0].Columns, images[0].Rows))],
        "PresentationLUTShape": "IDENTITY",
        **{
            keyword: images[0].get(keyword)
            for keyword in ("StudyInstanceUID", "PatientName", "PatientID")
        },
    }
    dataset = item(*elements, **usual | attributes)
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    return dataset


def area(first, last, mode="SCALE TO FIT", aspect=(1, 1), **attributes):
    return item(
        DisplayedAreaTopLeftHandCorner=list(first),
        DisplayedAreaBottomRightHandCorner=list(last),
        PresentationSizeMode=mode,
        PresentationPixelAspectRatio=list(aspect),
        **attributes,
    )


def window(center, width, *images, frames=None):
    named = [reference(image, frames) for image in images] or None
    return item(WindowCenter=center, WindowWidth=width, ReferencedImageSequence=named)


def graphic(kind, points, units="PIXEL", filled=False, **attributes):
    numbers = np.ravel(points).astype(float).tolist()
    return item(
        GraphicAnnotationUnits=units,
        GraphicDimensions=2,
        NumberOfGraphicPoints=min(len(numbers) // 2, 0xFFFF),  # its VR is US
        GraphicData=numbers,
        GraphicType=kind,
        GraphicFilled="Y" if filled else "N",
        **attributes,
    )


def text(words, box=None, anchor=None, justification="LEFT", visible=False):
    return item(
        UnformattedTextValue=words,
        BoundingBoxAnnotationUnits=box and "PIXEL",
        BoundingBoxTopLeftHandCorner=box and list(box[:2]),
        BoundingBoxBottomRightHandCorner=box and list(box[2:]),
        BoundingBoxTextHorizontalJustification=box and justification,
        AnchorPointAnnotationUnits=anchor and "PIXEL",
        AnchorPoint=anchor and list(anchor),
        AnchorPointVisibility=anchor and ("Y" if visible else "N"),
    )


def annotation(*objects, layer="A", **attributes):
    return item(
        GraphicLayer=layer,
        GraphicObjectSequence=[drawn for drawn in objects if "GraphicType" in drawn] or None,
        TextObjectSequence=[drawn for drawn in objects if "GraphicType" not in drawn] or None,
        **attributes,
    )


def marked(images, *objects, **attributes):
    return state(images, GraphicAnnotationSequence=[annotation(*objects)], **attributes)
