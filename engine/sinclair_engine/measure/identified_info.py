"""An upload's info. No search can say whose the file is, so its info does."""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.header import parsing
from sinclair_engine.errors import UnreadableError
from sinclair_engine.measure.jobs import InfoJob

if TYPE_CHECKING:
    from sinclair_engine.jobs.context import JobContext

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


@dataclass(frozen=True)
class IdentifiedInfoJob(InfoJob):
    def run(self, context: "JobContext") -> dict[str, Any]:
        fields, root = super().run(context), context.instance(self.origin).header.attributes
        with parsing():
            image_type = root.as_text("ImageType").upper()
            return fields | {
                "patient": _texts(root, _PATIENT) | {"universal_issuer": _universal_issuer(root)},
                **_texts(root, _STUDY_AND_SERIES),
                "series_number": root.number("SeriesNumber"),
                "image_type": list(map(str.strip, image_type.split("\\"))) if image_type else [],
            }


def _texts(root: Attributes, keywords: dict[str, str]) -> dict[str, str | None]:
    return {field: root.as_text(keyword) or None for field, keyword in keywords.items()}


def _universal_issuer(root: Attributes) -> str | None:
    with suppress(UnreadableError), parsing():  # the picture does not need this sequence
        if qualifiers := root.item("IssuerOfPatientIDQualifiersSequence"):
            return qualifiers.as_text("UniversalEntityID") or None
    return None
