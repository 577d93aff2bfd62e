"""Whether a picture of an object may show who the patient is."""

import re

from sinclair_engine.dicom.attributes import Attributes


def may_identify(root: Attributes) -> bool:
    """By what the header says. Text that it does not declare is not looked for in the pixels."""

    def says_yes(keyword: str) -> bool:
        return root.text(keyword).upper() in ("YES", "Y")  # the second is not a defined term

    # A head CT says this of the face that could be rebuilt from all its slices.
    photograph = says_yes("RecognizableVisualFeatures") and root.integer("SamplesPerPixel") > 1
    label = says_yes("SpecimenLabelInImage") or root.terms("ImageType")[2:3] == ["LABEL"]
    return says_yes("BurnedInAnnotation") or photograph or label or _names_the_patient(root)


def _names_the_patient(root: Attributes) -> bool:
    """Whether a presentation state's text holds the patient's ID, or a part of the name."""
    texts = [
        text_object.prose("UnformattedTextValue").casefold()
        for annotation in root.items("GraphicAnnotationSequence")
        for text_object in annotation.items("TextObjectSequence")
    ]
    if not texts:
        return False
    words = [*re.split(r"[\s^=,]+", root.prose("PatientName")), root.prose("PatientID")]
    # An initial would match nearly any text, but one ideograph may be a whole name.
    significant = [word.casefold() for word in words if len(word) > 1 or not word.isascii()]
    return any(word in text for word in significant for text in texts)
