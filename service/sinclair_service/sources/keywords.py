"""The attributes that a folder can be searched by."""

from sinclair_service.sources.interface import Level

TIMEZONE = "TimezoneOffsetFromUTC"
KEPT: dict[Level, list[str]] = {
    "studies": [
        "StudyInstanceUID",
        "StudyDate",
        "StudyTime",
        "StudyID",
        "StudyDescription",
        "AccessionNumber",
        "ReferringPhysicianName",
        "PatientName",
        "PatientID",
        "IssuerOfPatientID",
        "IssuerOfPatientIDQualifiersSequence",
        "PatientBirthDate",
        "PatientSex",
        TIMEZONE,
    ],
    "series": [
        "SeriesInstanceUID",
        "SeriesNumber",
        "SeriesDate",
        "SeriesTime",
        "SeriesDescription",
        "Modality",
        "BodyPartExamined",
        "PerformedProcedureStepStartDate",
        "PerformedProcedureStepStartTime",
        "RequestAttributesSequence",
    ],
    "instances": [
        "SOPInstanceUID",
        "SOPClassUID",
        "InstanceNumber",
        "ImageType",
        "Rows",
        "Columns",
        "BitsAllocated",
        "NumberOfFrames",
        "ImagePositionPatient",
        "ImageOrientationPatient",
        "BurnedInAnnotation",
    ],
}
KEPT_IN_ITEMS = {
    "IssuerOfPatientIDQualifiersSequence": ["UniversalEntityID", "UniversalEntityIDType"],
    "RequestAttributesSequence": ["ScheduledProcedureStepID", "RequestedProcedureID"],
}
DERIVED: dict[Level, list[str]] = {
    "studies": ["ModalitiesInStudy", "NumberOfStudyRelatedSeries", "NumberOfStudyRelatedInstances"],
    "series": ["NumberOfSeriesRelatedInstances"],
    "instances": ["AvailableTransferSyntaxUID"],
}
ONLY_IF_KNOWN = frozenset(
    (
        *KEPT_IN_ITEMS,
        "IssuerOfPatientID",
        TIMEZONE,
        "PerformedProcedureStepStartDate",
        "PerformedProcedureStepStartTime",
        "BurnedInAnnotation",
    )
)
"""A reply has these if they have a value or are asked for, and the others always."""

INDEXED = (
    *(keyword for keywords in KEPT.values() for keyword in keywords),
    *(f"{sequence}.{keyword}" for sequence, kept in KEPT_IN_ITEMS.items() for keyword in kept),
)
UID_KEYWORDS = tuple(keywords[0] for keywords in KEPT.values())
LEVEL_OF = {keyword: level for level in KEPT for keyword in KEPT[level] + DERIVED[level]}


def keywords_down_to(level: Level) -> list[str]:
    """Those of this level and of the levels above it."""
    levels = list(KEPT)[: list(KEPT).index(level) + 1]
    return [keyword for keyword, its_level in LEVEL_OF.items() if its_level in levels]


def always_given(level: Level) -> list[str]:
    return [keyword for keyword in KEPT[level] + DERIVED[level] if keyword not in ONLY_IF_KNOWN]
