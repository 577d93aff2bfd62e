"""Burns the patient's and the technique's text into a finished picture (PS3.18 8.3.5.1.1)."""

import numpy as np
from PIL import Image, ImageDraw

from sinclair_engine.arrays import Bytes
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.display.fonts import font_for
from sinclair_engine.request import RenderRequest

_PATIENT = ("PatientID", "PatientBirthDate", "PatientSex")
_TECHNIQUE = {
    "Modality": "{}",
    "StudyDate": "{}",
    "SeriesNumber": "Series {}",
    "InstanceNumber": "Image {}",
    "SliceLocation": "At {} mm",
    "SliceThickness": "{} mm thick",
    "KVP": "{} kV",
    "XRayTubeCurrent": "{} mA",
    "RepetitionTime": "TR {} ms",
    "EchoTime": "TE {} ms",
}
_OF_A_SLICE = ("InstanceNumber", "SliceLocation", "SliceThickness", "XRayTubeCurrent")
_MAX_LINE = 64
_NO_FONT = "a line of the annotation was left out: no installed font has its letters"


def captions(root: Attributes, of_a_volume: bool = False) -> tuple[list[str], list[str]]:
    """The patient's lines, and the technique's."""
    # A name has up to three spellings: in letters, in ideographs and by sound.
    names = root.prose("PatientName").replace("^", " ").split("=")
    patient = [*names, *(root.prose(keyword).replace("^", " ") for keyword in _PATIENT)]
    keywords = (k for k in _TECHNIQUE if not (of_a_volume and k in _OF_A_SLICE))
    return patient, [_TECHNIQUE[k].format(value) for k in keywords if (value := _value(root, k))]


def annotate(
    picture: Bytes,
    patient: list[str],
    technique: list[str],
    request: RenderRequest,
    warnings: list[CodedWarning],
) -> Bytes:
    image = Image.fromarray(picture).copy()
    size = min(max(min(image.size) // 40, 10), 64)
    blocks = []
    if "patient" in request.annotation:
        blocks.append((patient, size // 2, "la"))
    if "technique" in request.annotation:
        lines = technique + (["C {:g} W {:g}".format(*request.window)] if request.window else [])
        lines += [f"VOI {request.voi}"] if request.voi else []
        blocks.append((lines, image.height - size // 2, "ld"))
    for given, y, anchor in blocks:
        lines = [" ".join(line[:_MAX_LINE].split()) for line in given if line.strip()]
        font, drawn = font_for(lines, size)
        if drawn != lines:
            warnings.append(CodedWarning("font-missing", _NO_FONT))
        text, draw, at = "\n".join(drawn), ImageDraw.Draw(image), (size // 2, y)
        draw.multiline_text(at, text, "white", font, anchor, stroke_width=1, stroke_fill="black")
    return np.asarray(image)


def _value(root: Attributes, keyword: str) -> str:
    """A number is written in one way, however the file or an upstream spells it."""
    number = None if keyword.endswith("Date") else root.number(keyword)
    return root.text(keyword) if number is None else f"{number:g}"
