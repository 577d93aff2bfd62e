"""The patient, the study and the series that a file names."""

from contextlib import suppress

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.header import parsing
from sinclair_engine.errors import UnreadableError
from sinclair_engine.measure.frame_info import Fields

_MAX_TERMS = 16
_PATIENT = {
    "name": "PatientName",
    "id": "PatientID",
    "issuer": "IssuerOfPatientID",
    "birth_date": "PatientBirthDate",
    "sex": "PatientSex",
}
_STUDY_AND_SERIES = {
    "study": "StudyInstanceUID",
    "study_date": "StudyDate",
    "study_time": "StudyTime",
    "study_description": "StudyDescription",
    "accession": "AccessionNumber",
    "series_description": "SeriesDescription",
}


def identification(root: Attributes) -> Fields:
    return {
        "patient": _texts(root, _PATIENT) | {"universal_issuer": _universal_issuer(root)},
        **_texts(root, _STUDY_AND_SERIES),
        "series_number": root.number("SeriesNumber"),
        "image_type": root.terms("ImageType")[:_MAX_TERMS] if root.text("ImageType") else [],
    }


def _texts(root: Attributes, keywords: dict[str, str]) -> dict[str, str | None]:
    return {field: root.as_text(keyword) or None for field, keyword in keywords.items()}


def _universal_issuer(root: Attributes) -> str | None:
    with suppress(UnreadableError), parsing():  # the picture does not need this sequence
        if qualifiers := root.item("IssuerOfPatientIDQualifiersSequence"):
            return qualifiers.as_text("UniversalEntityID") or None
    return None
