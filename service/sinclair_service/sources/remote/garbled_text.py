"""Notices a name that an upstream could not decode, and takes it from the file's bytes instead.

Orthanc, for one, drops the letters that Latin-1 lacks from its searches unless it is set to UTF-8.
It also knows only one character set for each file, and no misspelt term.
"""

import json
import re

from pydicom.charset import python_encoding
from pydicom.datadict import dictionary_VR

from sinclair_engine.dicom.character_sets import decode_values
from sinclair_service.sources.dicom_json import element, tag_of, text
from sinclair_service.sources.interface import Model
from sinclair_service.sources.remote.file_start import raw_values

_CHARACTER_SET, _UTF_8 = "SpecificCharacterSet", "ISO_IR 192"
_ASCII = ("", "ISO_IR 6", "ISO 2022 IR 6")
_NAMES = ("PatientName", "ReferringPhysicianName")
RESTORED = (*_NAMES, "StudyDescription", "SeriesDescription")
# What is left of an escape sequence, stand-ins for letters, and other sets' bytes read as Latin-1.
_REMAINS = re.compile(r"[\x1b\ufffd\x80-\xb3\xb5\xb6\xb8-\xbf\xd7\xf7]|[$?]|[\xc0-\xff]{3}")


def garbled_in_a_search(model: Model) -> bool:
    """The character set that a match names is the reply's. A narrow one may empty a group."""
    narrow = text(model, _CHARACTER_SET) not in ("", _UTF_8)
    name = model.get(tag_of(_NAMES[0]))
    lacking = name and (not text(model, _NAMES[0]) or '"Ideographic": ""' in json.dumps(name))
    return bool(narrow and lacking) or _has_remains(model) or _has_an_emptied_group(model)


def garbled_in_metadata(model: Model) -> bool:
    """The character set that metadata names is mostly that of the file."""
    terms = [term for term in text(model, _CHARACTER_SET).split("\\") if term not in _ASCII]
    name = text(model, _NAMES[0])
    undefined = any(term not in python_encoding for term in terms)
    suspect = undefined or (len(terms) > 1 and not name.isascii())
    emptied = terms not in ([], ["ISO_IR 100"], [_UTF_8]) and _has_an_emptied_group(model)
    return (suspect and _is_latin_1(name)) or emptied or _has_remains(model)


def text_in_file(start: bytes, study: str, patient_id: str) -> Model | None:
    """None unless the file is of that study and patient, and has just one patient's name."""
    character_set = next(iter(raw_values(start, _CHARACTER_SET)), b"").decode("latin-1")

    def stated(keyword: str) -> set[str]:
        vr, terms = dictionary_VR(keyword), character_set.strip("\0 ")
        return {"\\".join(decode_values(raw, terms, vr)) for raw in raw_values(start, keyword)}

    patients = {ascii_of(value).strip() for value in stated("PatientID")} or {""}
    if study not in stated("StudyInstanceUID") or ascii_of(patient_id).strip() not in patients:
        return None
    values = {keyword: found.pop() for keyword in RESTORED if len(found := stated(keyword)) == 1}
    return {tag_of(k): element(k, v) for k, v in values.items()} if _NAMES[0] in values else None


def ascii_of(value: str) -> str:
    """What every server keeps of it."""
    return value.encode("ascii", "ignore").decode()


def _has_remains(model: Model) -> bool:
    """The groups after the first are for other scripts than Latin."""
    names = [text(model, keyword) for keyword in _NAMES]
    later = [group for name in names for group in name.split("=")[1:] if group]
    return any(map(_REMAINS.search, names)) or any(map(_is_latin_1, later))


def _has_an_emptied_group(model: Model) -> bool:
    """Only the delimiters between its components are left."""
    return any(group and not group.strip("^ ") for group in text(model, _NAMES[0]).split("="))


def _is_latin_1(value: str) -> bool:
    return max(value, default="") <= "\xff"
